from toricdesign.matroid.linalg import Echelon as Echelon  # FORWARD
