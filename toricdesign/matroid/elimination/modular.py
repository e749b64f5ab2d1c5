from toricdesign.matroid.linalg import PRIME_LIMIT as PRIME_LIMIT  # FORWARD
from toricdesign.matroid.linalg import _layer_seconds as seconds_a_layer  # FORWARD
from toricdesign.matroid.linalg import reduce_modulo as reduce_modulo  # FORWARD
from toricdesign.matroid.linalg import reductions as reductions  # FORWARD
