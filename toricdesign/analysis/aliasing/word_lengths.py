from toricdesign.analysis.aliasing.indicator import word_lengths as word_lengths  # FORWARD
