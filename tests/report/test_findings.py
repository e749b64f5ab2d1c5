from dataclasses import replace
from fractions import Fraction

import toricdesign as td
from tests.support import matrix_of
from toricdesign.analysis.loss.random_fractions import Source, comparable_fractions
from toricdesign.report import sections
from toricdesign.runtime.workers import LOCAL


def test_random_fractions_average_the_robustness_of_their_candidates():
    X = matrix_of("oa18.csv")
    fractions = comparable_fractions(X.take(range(11)), 0, LOCAL)
    assert fractions.exact and fractions.source is Source.WHOLE
    assert abs(fractions.robustness.mean() - 15498 / 43758) < 0.03


def test_the_page_says_where_the_random_fractions_came_from(tmp_path):
    td.write_report(matrix_of("2^3").take(range(6)), tmp_path / "a.html")
    assert "drawn from the 8 runs" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_table_is_compared_with_every_combination_of_its_levels():
    fractions = comparable_fractions(matrix_of("bibd12.csv"), 0, LOCAL)
    assert abs(fractions.robustness.mean() - 221184 / 1307504) < 0.03
    assert fractions.d_efficiency.max() <= td.d_efficiency(matrix_of("bibd12.csv"))


def test_an_essential_run_is_named_by_its_number(tmp_path):
    found = td.write_report(matrix_of("2^3").take([0, 1, 2, 3, 7]), tmp_path / "a.html")
    assert "one lost run" in found.verdict[0] and found.verdict[1].startswith("Losing run 8 ")


def test_only_the_small_circuits_of_a_larger_design_are_classified(tmp_path):
    X = matrix_of("2^6")
    classes = td.write_report(X, tmp_path / "a.html").classes
    most = classes.representatives.max_support
    assert classes.by_support == td.count_circuits(X, max_support=most).by_support and most >= 4
    assert "Left out: larger circuits" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_page_passes_on_the_warning_of_a_doubtful_estimate(tmp_path):
    found = td.write_report(matrix_of("2^3"), tmp_path / "a.html")
    figures = {"value": Fraction(1, 70), "interval": (0.001, 1.0), "samples": 8}
    rating = replace(found.rating, exact=False, method="sequential", **figures)
    assert "may be far too low" in rating.summary().headline
    for section in sections.verdict, sections.comparison:
        assert "may be far too low" in "".join(section(replace(found, rating=rating)))
        assert "may be far too low" not in "".join(section(found))


def test_the_page_calls_a_lower_bound_one(tmp_path):
    found = td.write_report(matrix_of("2^3"), tmp_path / "a.html")
    rating = replace(found.rating, exact=False, method="lower bound", interval=(0.8, 1), samples=8)
    for section in sections.verdict, sections.comparison:
        assert "at least about 0.82" in "".join(section(replace(found, rating=rating)))
