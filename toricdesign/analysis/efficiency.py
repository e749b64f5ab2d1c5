from toricdesign.analysis.information import d_efficiency as d_efficiency  # FORWARD
