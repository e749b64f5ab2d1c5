"""The analyses that leave a part out at a cap: what they still give is what they give in full."""

import pytest

import toricdesign as td
from tests.support import matrix_of
from toricdesign.analysis.aliasing import aliased_effects, aliases
from toricdesign.analysis.randomisation import choosing, randomise, valid_blocks
from toricdesign.runtime import work

CAPS = [0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03]


def seven_factors():
    return td.named_design("pb12").select(list("ABCDEFG"))


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("part", ["word_lengths", "strength", "indicator", "aliases"])
def test_a_part_of_the_alias_structure_is_whole_or_none(part, cap, monkeypatch):
    whole = getattr(td.aliases(seven_factors()), part)
    monkeypatch.setattr(aliases, "_PART_SECONDS", cap)
    assert getattr(td.aliases(seven_factors()), part) in (whole, None)


@pytest.mark.parametrize("cap", CAPS)
def test_aliased_effects_are_whole_up_to_the_support_that_they_state(cap, monkeypatch):
    X = td.model_matrix(seven_factors().select(list("ABCDEF")), "2fi")
    whole = td.supersaturated(X)
    monkeypatch.setattr(aliased_effects, "_UNASKED_SECONDS", cap)
    cut = td.supersaturated(X)
    most = cut.max_support or len(cut.effects)
    assert list(cut.sets()) == [names for names in whole.sets() if len(names) <= most]
    assert cut.estimable_counts.items() <= whole.estimable_counts.items()


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("size", [None, 2, 4, 8])
def test_capped_counts_and_verdicts_on_blocks_are_true_or_none(size, cap, monkeypatch):
    X = matrix_of("2x2x4")
    whole = td.randomise(X, block_size=size)
    for name in ("_LISTING_SECONDS", "_CIRCUIT_SECONDS", "_COUNTING_SECONDS"):
        monkeypatch.setattr(randomise, name, cap)
    for name in ("_CONFOUNDING_SECONDS", "_SWAPPING_SECONDS"):
        monkeypatch.setattr(choosing, name, cap)
    cut = td.randomise(X, block_size=size)
    for figure in ("minimal", "binary_circuits", "shapes", "exists"):
        assert getattr(cut, figure) in (getattr(whole, figure), None), figure


def test_a_search_that_gave_up_does_not_say_that_one_block_is_all_there_is(monkeypatch):
    monkeypatch.setattr(randomise, "_LISTING_SECONDS", 0)
    monkeypatch.setattr(choosing, "_CONFOUNDING_SECONDS", 0)
    monkeypatch.setattr(choosing, "_SWAPPING_SECONDS", 0)
    result = td.randomise(matrix_of("2^4"))
    assert result.blocking.why is choosing.Why.NONE_SMALLER_FOUND


def test_blocks_are_still_found_where_the_list_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr(valid_blocks.limits, "memory_limit", lambda: 0)
    result = td.randomise(matrix_of("2^6"), block_size=32)
    assert (result.minimal, len(result.blocks)) == (None, 2)


@pytest.mark.parametrize("analysis", [td.aliases, td.randomise])
def test_the_cap_of_a_caller_stops_the_whole_analysis(analysis):
    X = td.model_matrix(seven_factors(), "main")
    with pytest.raises(work.OverBudgetError, match="the caller"), work.capped(1e-3, "the caller"):
        analysis(X)
