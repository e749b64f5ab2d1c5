from toricdesign.analysis.loss.robustness import SymbolicRobustness as SymbolicRobustness  # FORWARD
from toricdesign.analysis.special_values import SpecialValue as SpecialValue  # FORWARD
