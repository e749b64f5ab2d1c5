from toricdesign.analysis.figures import efficiency_text as efficiency_text  # FORWARD
from toricdesign.analysis.figures import figure_text as figure_text  # FORWARD
from toricdesign.analysis.figures import finite_or_none as finite_or_none  # FORWARD
from toricdesign.analysis.figures import fold_text as fold_text  # FORWARD
from toricdesign.analysis.figures import logarithm as logarithm  # FORWARD
from toricdesign.analysis.information import d_efficiency as d_efficiency  # FORWARD
from toricdesign.analysis.information import information_determinant as information_determinant  # FORWARD
