from toricdesign.repair.verdict import judge_loss as judge_loss  # FORWARD
