"""When a walk in plain Python is tried, and whose cap it is under."""

import numpy as np
import pytest

from tests.support import matrix_of
from toricdesign.matroid import interpreted
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import Meter, capped

CUBE = Tableau.of(matrix_of("2^4").array)


@pytest.fixture(autouse=True)
def _fresh_process(monkeypatch):
    monkeypatch.setattr(interpreted, "kernels_loaded", lambda: False)
    monkeypatch.setattr(interpreted, "_this_process", Meter(1, ""))


def test_the_callers_cap_does_not_feel_it():
    with capped(1e-9) as meter:
        assert len(interpreted.circuits(CUBE, 6)) == 1348
    assert meter.spent == 0


def test_a_large_job_is_left_to_the_kernels():
    rows = np.random.default_rng(0).integers(-9, 9, (40, 7))
    assert interpreted.circuits(Tableau.of(rows), 8) is None


def test_a_process_that_has_interpreted_for_long_stops_doing_so(monkeypatch):
    monkeypatch.setattr(interpreted, "_this_process", Meter(1e-6, ""))
    assert interpreted.circuits(CUBE, 6) is not None
    assert interpreted.circuits(CUBE, 6) is None
