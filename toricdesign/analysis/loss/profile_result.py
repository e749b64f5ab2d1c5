from toricdesign.analysis.loss.loss_profile import LossProfile as LossProfile  # FORWARD
