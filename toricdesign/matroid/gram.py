from toricdesign.matroid.linalg import GramInverse as Inverse  # FORWARD
from toricdesign.matroid.linalg import gram_inverse as inverse  # FORWARD
from toricdesign.matroid.linalg import gram_inverse_seconds as inverse_seconds  # FORWARD
from toricdesign.matroid.linalg import independent_pivots as independent_pivots  # FORWARD
from toricdesign.matroid.linalg import is_semidefinite as is_semidefinite  # FORWARD


def exact_division(array):  # FORWARD: goes with lost/missing_rank's own elimination
    import numpy as np

    from toricdesign.matroid.fields.arrays import has_radicals
    from toricdesign.matroid.fields.radical import ratio

    return np.frompyfunc(ratio, 2, 1) if has_radicals(array) else np.floor_divide
