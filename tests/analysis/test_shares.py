from fractions import Fraction

import pytest

from toricdesign.analysis.shares import Obtained, Share
from toricdesign.wording.shares import in_cell, in_sentence


def test_only_a_count_is_exact():
    shares = Share.counted(1, 2), Share.sampled(10, 10), Share.rough(Fraction(1, 2), 2)
    assert [share.exact for share in shares] == [True, False, False]


def test_a_count_of_any_size_is_kept():
    assert Share.counted(3**200, 2**400).count == 3**200


def test_the_json_of_a_share():
    assert Share.counted(1, 4).to_dict() == {"share": 0.25, "exact": True, "interval": None}


@pytest.mark.parametrize("words", [in_cell, in_sentence])
@pytest.mark.parametrize("high, warned", [(0.029, False), (0.031, True)])
def test_every_form_warns_of_an_interval_that_reaches_far_higher(words, high, warned):
    share = Share(Fraction(1, 1000), 10**6, Obtained.SEQUENTIAL, (0.0001, high), 8)
    assert ("may be far too low" in words(share)) == warned


@pytest.mark.parametrize("hits", [0, 1, 50])
def test_a_uniform_sample_is_not_in_doubt(hits):
    assert not Share.sampled(hits, 10_000).may_be_far_too_low
