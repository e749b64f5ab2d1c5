from toricdesign.repair.verdict import LostRuns as LostRuns  # FORWARD
