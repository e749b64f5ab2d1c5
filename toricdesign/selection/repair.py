from toricdesign.repair.lost import lost as lost  # FORWARD
