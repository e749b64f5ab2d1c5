from toricdesign.analysis.information import WEAK_INFLATION as WEAK_INFLATION  # FORWARD
from toricdesign.analysis.information import Information as Information  # FORWARD
from toricdesign.analysis.information import information_seconds as information_seconds  # FORWARD
