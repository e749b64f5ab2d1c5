from toricdesign.matroid.linalg import GramInverse as Inverse  # FORWARD
from toricdesign.matroid.linalg import gram_inverse as inverse  # FORWARD
from toricdesign.matroid.linalg import gram_inverse_seconds as inverse_seconds  # FORWARD
from toricdesign.matroid.linalg import independent_pivots as independent_pivots  # FORWARD
from toricdesign.matroid.linalg import is_semidefinite as is_semidefinite  # FORWARD
