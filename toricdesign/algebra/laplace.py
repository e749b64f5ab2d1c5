from toricdesign.matroid.linalg import expand_minors as expand  # FORWARD
