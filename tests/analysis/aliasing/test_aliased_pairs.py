import numpy as np
import pytest

from toricdesign.analysis.aliasing.aliased_effects import _aliased_pairs
from toricdesign.matroid.circuits.enumeration import list_circuits
from toricdesign.matroid.fields.radical import root
from toricdesign.matroid.linalg import narrowed


@pytest.mark.parametrize("seed", range(8))
def test_aliased_pairs_are_the_circuits_of_at_most_two_effects(seed):
    rng = np.random.default_rng(seed)
    directions = rng.integers(-2, 3, (6, 4))[rng.integers(6, size=12)].astype(object)
    multiples = [0, 1, -2, 3, 10**20, root(2) if seed % 2 else 5]
    effects = narrowed(directions * rng.choice(np.array(multiples, object), (12, 1)))
    assert list(_aliased_pairs(effects)) == list(list_circuits(effects, 2))
