"""Random blocks through the public interface, against the textbook Xᵗ(I + R·ZZᵗ)⁻¹X."""

import shlex
import unicodedata
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

import toricdesign as td
from tests.support import CASES, run, run_json
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.plots import plot_warnings
from toricdesign.analysis.power import Signal
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.decisions import Role
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.design.tables.roles import assign_roles
from toricdesign.model.matrix import plan_of

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.errors.DesignWarning")

PLOTS = (str(CASES / "whole-plots.csv"), "--model", "oven+x+z")
MOMENTS = np.diag([1, 1 / 3, 1 / 3])


def indicators(groups):
    return (np.asarray(groups)[:, None] == np.unique(groups)).astype(float)


def textbook(X, blocks, ratio, lost=(), fixed=None):
    """The information on the columns of X, or with `fixed` blocks, on all but the first."""
    kept = np.delete(np.arange(len(X)), list(lost))
    Z = indicators(blocks[kept])
    weight = np.linalg.inv(np.eye(len(kept)) + ratio * Z @ Z.T)
    if fixed is not None:
        F, X = indicators(fixed[kept]), X[:, 1:]
        weight = weight - weight @ F @ np.linalg.inv(F.T @ weight @ F) @ F.T @ weight
    return X[kept].T @ weight @ X[kept]


@pytest.mark.parametrize("seed", range(16))
def test_every_row_agrees_with_the_textbook(seed):
    rng = np.random.default_rng(seed)
    by_plot, has_nuisance = seed % 2, seed % 4 > 1
    points = rng.permutation([*product((-1, 0, 1), repeat=2), *rng.integers(-1, 2, (4, 2))])
    plots = rng.permutation([*range(5), *rng.integers(0, 5, 8)])
    days, ratio = rng.permutation(np.arange(13) % 2), [0.25, 1, 2.5, 10][rng.integers(4)]
    design = td.Design({"a": points[:, 0], "b": points[:, 1], "lot": plots, "day": days})
    how = {"random": "lot", "variance_ratio": ratio, "nuisance": "day" if has_nuisance else None}
    matrix = td.model_matrix(design, "a + b")
    profile = td.loss_profile(matrix, lose=2, lose_by="lot" if by_plot else None, **how)

    X, fixed = np.column_stack([np.ones(13), points]), days if has_nuisance else None
    whole, moments = textbook(X, plots, ratio, (), fixed), MOMENTS[has_nuisance:, has_nuisance:]
    p = len(whole)

    def figures(lost):
        M, n = textbook(X, plots, ratio, lost, fixed), 13 - len(lost)
        if np.linalg.eigvalsh(M)[0] < 1e-9:
            return 0, 0, np.inf, np.inf
        inverse = np.linalg.inv(M)
        d, a = 100 * np.linalg.det(M) ** (1 / p) / n, 100 * p / (n * inverse.trace())
        return d, a, (moments @ inverse).trace(), np.linalg.eigvals(inverse @ whole).real.max()

    assert td.robustness(matrix, **how).d_efficiency == pytest.approx(figures(())[0])
    units = plots if by_plot else np.arange(13)
    assert len(profile.precision_after_loss) == 3
    for row in profile.precision_after_loss:
        losses = combinations(np.unique(units), row.lost)
        d, a, i, grown = np.array([figures(np.flatnonzero(np.isin(units, s))) for s in losses]).T
        found = row.fatal, row.worst_d, row.mean_d, row.worst_a, row.worst_i, row.inflation
        expected = (d == 0).sum(), d.min(), d.mean(), a.min(), i.max(), grown.max()
        assert found == pytest.approx(expected)
        assert figures(row.worst_runs)[3] == pytest.approx(grown.max())


def test_the_whole_plots():
    found = run_json("robustness", *PLOTS, "--profile", "--random", "WholePlot")
    before, after = found["precision_after_loss"][:2]
    assert (round(found["d_efficiency"], 4), round(before["worst_i"], 4)) == (44.7214, 0.4583)
    assert (found["random"], found["variance_ratio"]) == ("WholePlot", 1)
    assert (found["pure_error_df"], found["lack_of_fit_df"], found["max_alias"]) == (0, 12, 0)
    assert "warnings" not in found and after["worst_d"] > before["worst_d"]
    assert after["power"]["oven"] < before["power"]["oven"] < before["power"]["x"]
    text = run("robustness", *PLOTS, "--effect", "3", "--random", "WholePlot").stdout
    assert text.count("assuming a variance ratio of 1") == 1
    assert "can rise when runs are lost" in text and "effect of 3σ" in text
    none = run_json("robustness", *PLOTS, "--random", "WholePlot", "--variance-ratio", "0")
    assert none["d_efficiency"] == 100 and "warnings" not in none


@pytest.mark.parametrize("heading", ["WholePlot", "oven load", "Block", "day"])
@pytest.mark.parametrize("model", [(), ("--model", "oven+x+z")])
def test_the_warning_has_an_option_that_works(tmp_path, heading, model):
    path = tmp_path / "plots.csv"
    path.write_text((CASES / "whole-plots.csv").read_text().replace("WholePlot", heading))
    (warning,) = run_json("robustness", str(path), *model, "--profile")["warnings"]
    assert warning.startswith(f"oven is constant within each {heading}")
    assert run("robustness", str(path), *model, "--profile").stdout.count(warning) == 1
    mended = run_json("robustness", str(path), *model, *shlex.split(warning.split(" add ")[1]))
    assert round(mended["d_efficiency"], 4) == 44.7214 and "warnings" not in mended


def test_only_the_split_plots_among_the_reference_tables_are_warned_of():
    warned = []
    for path in sorted(CASES.glob("*.csv")):
        try:
            X = td.model_matrix(td.read_design(path))
        except td.InputError:
            continue
        if plot_warnings(as_estimand(X)):
            warned.append(path.name)
    assert warned == ["field-split-plot.csv", "whole-plot.csv", "whole-plots.csv"]


def test_blocks_and_labels_raise_no_alarm():
    a, b, c = np.array(2 * list(product((-1, 1), repeat=3))).T
    columns = {
        "Block": (a * b * c > 0) + 1,
        "Std": np.arange(16) % 8,
        "heat": np.where(a > 0, "hot", "cold"),
        "setting": [f"s{x}{y}" for x, y in zip(b, c, strict=True)],
    }
    design = td.Design({"A": a, "B": b, "C": c})
    cells = {name: tuple(column) for name, column in columns.items()}
    assert (
        td.robustness(design.with_records(replace(design.records, bookkeeping=cells))).warnings
        == ()
    )


def test_blocks_that_were_read_as_a_factor_leave_the_model():
    pairs = td.named_design("blocks:12,13,14,23,24,34")
    found = td.robustness(pairs, random="block", variance_ratio="1/2")
    assert (found.parameters, found.variance_ratio) == (4, Fraction(1, 2))


def test_a_plan_supplies_the_options():
    X = td.model_matrix(td.read_design(PLOTS[0]), PLOTS[2])
    plan = plan_of(
        X,
        block_column="WholePlot",
        variance_ratio=Fraction(2),
        lose_by="block",
        effect=3.0,
        alpha=0.1,
    )
    sheet = X.design.with_plan(plan)
    given = td.loss_profile(
        X, random="WholePlot", variance_ratio=2, lose_by="WholePlot", effect=3, alpha=0.1
    )
    assert td.loss_profile(sheet).to_dict() == given.to_dict()
    assert td.loss_profile(sheet, lose_by="run").lose_by is None
    assert td.robustness(sheet, variance_ratio=1).d_efficiency == pytest.approx(44.7214, abs=1e-4)
    assert not td.robustness(sheet, nuisance="WholePlot").estimable
    fixed = X.design.with_plan(replace(plan, variance_ratio=None))
    assert td.robustness(fixed).nuisance == ("WholePlot",)
    assert td.robustness(fixed, random="WholePlot").variance_ratio == 1


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"variance_ratio": 2}, "needs random blocks"),
        ({"random": "WholePlot", "variance_ratio": -1}, "0 or more"),
        ({"random": "WholePlot", "variance_ratio": "nan"}, "0 or more"),
        ({"random": "WholePlot", "nuisance": "WholePlot"}, "not both"),
        ({"random": "Wholeplots"}, "did you mean WholePlot"),
        ({"random": ["WholePlot"]}, "one column"),
        ({"alpha": 5}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_explained(how, cause):
    with pytest.raises(td.InputError, match=cause):
        td.loss_profile(td.read_design(PLOTS[0]), **how)


@pytest.mark.parametrize("seconds", [6, 0])
def test_runs_that_are_not_at_risk_are_never_lost(seconds):
    X = td.model_matrix(td.full_factorial(3, 3), "linear")
    rows = precision_after_loss(
        X, 4, units=Units(np.array([[4], [5], [7]])), seconds=seconds, whole=True, signal=Signal()
    )
    assert [row.losses for row in rows] == [1, 3, 3, 1]
    for row in rows.rows[1:]:
        rests = (np.delete(np.arange(9), s) for s in combinations([4, 5, 7], row.lost))
        assert row.worst_d == pytest.approx(min(td.d_efficiency(X.take(r)) for r in rests))
        assert row.exact == row.power_exact == bool(seconds)


@pytest.mark.parametrize("heading", [unicodedata.normalize("NFD", "Durée1"), "Durée１"])
def test_a_planned_factor_is_found_in_any_form_of_unicode(heading):
    columns = [Column("A", [1, 1, 2, 2]), Column(heading, [1, 2, 1, 2])]
    roles, _ = assign_roles(columns, ColumnRequest(planned=["A", "Durée1"]))
    assert roles == {0: Role.FACTOR, 1: Role.FACTOR}
