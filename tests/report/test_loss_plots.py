import pytest

import toricdesign as td
from tests.support import matrix_of
from toricdesign.report.figures import FIGURE_SUFFIXES, save_figure
from toricdesign.report.loss_plots import plot_comparison, plot_importance, plot_loss_profile


def test_the_plots_show_the_profile():
    profile = td.loss_profile(matrix_of("box-behnken15.csv", "quadratic"))
    curve = plot_loss_profile(profile).axes[0].lines[0]
    assert [round(y) for y in curve.get_ydata()] == [100, 100, 94, 76, 41, 13, 0]
    axes = plot_importance(profile, numbers=range(1, 16)).axes[0]
    assert [round(bar.get_height()) for bar in axes.patches] == [75] * 12 + [33] * 3
    assert axes.get_xticklabels()[0].get_text() == "1"


def test_the_band_of_an_estimate_narrows_to_a_share_that_was_counted():
    X = matrix_of("blocks:12,13,14,23,24,34")
    profile = td.loss_profile(X, lose=0, nuisance="block", lose_by="block", exact=False)
    band = plot_loss_profile(profile).axes[0].collections[0].get_paths()[0].vertices
    assert {round(share) for lost, share in band if lost == 3} == {80}


def test_the_comparison_marks_the_design():
    marker = plot_comparison(matrix_of("2^3").take([0, 3, 5, 6])).axes[0].lines[0]
    assert marker.get_xydata().tolist() == [[100, 1]]


def test_an_inestimable_design_has_no_importances():
    profile = td.loss_profile(matrix_of("2^3").take([0, 1]))
    assert list(plot_loss_profile(profile).axes[0].lines[0].get_ydata()) == [0]
    with pytest.raises(td.InputError, match="inestimable"):
        plot_importance(profile)


def test_figures_are_saved_by_suffix_and_the_same_each_time(tmp_path):
    profile = td.loss_profile(matrix_of("2^2"))
    for suffix, start in zip(FIGURE_SUFFIXES, [b"\x89PNG", b"<?xml", b"%PDF"], strict=True):
        first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix.upper()}"
        for path in first, second:
            save_figure(plot_loss_profile(profile), path)
        assert first.read_bytes().startswith(start) and first.read_bytes() == second.read_bytes()
    with pytest.raises(td.InputError, match=r"must end in \.png"):
        save_figure(plot_loss_profile(profile), tmp_path / "a.gif")
