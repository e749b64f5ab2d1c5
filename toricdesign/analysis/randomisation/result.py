from toricdesign.analysis.randomisation.randomise import Randomisation as Randomisation  # FORWARD
