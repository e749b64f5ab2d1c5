from toricdesign.algebra.notation import Exponents as Exponents  # FORWARD
from toricdesign.algebra.notation import binomial_text as binomial_text  # FORWARD
from toricdesign.algebra.notation import monomial_text as monomial_text  # FORWARD
from toricdesign.algebra.notation import polynomial_text as polynomial_text  # FORWARD
from toricdesign.algebra.notation import variable_numbers as variable_numbers  # FORWARD
