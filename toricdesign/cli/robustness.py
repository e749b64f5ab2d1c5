"""`toricdesign robustness`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import (
    alpha_option,
    checkpoint_option,
    effect_option,
    force_option,
    lose_by_option,
    lose_option,
    nuisance_option,
    random_option,
    seed_option,
    variance_ratio_option,
)
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command, with_nuisance
from toricdesign.errors import InputError
from toricdesign.model.labelling import run_names
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.model.symbolic_level import symbol_of
from toricdesign.runtime.progress import note
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, listing

if TYPE_CHECKING:
    from toricdesign.analysis.loss.loss_profile import LossProfile


class _Part(NamedTuple):
    """A further result, with its verdict as a labelled fact to stand in place of its headline."""

    result: Result
    verdict: tuple[str, str]


@dataclass(frozen=True, repr=False)
class _Together(Result):
    """Several results as one, under the headline of the first."""

    first: Result
    parts: list[_Part]

    def _worded(self, numbers: RunNumbers) -> Summary:
        whole = self.first._worded(numbers)
        for result, verdict in self.parts:
            own = result._worded(numbers)
            whole = Summary(
                whole.headline,
                list(dict.fromkeys([*whole.facts, verdict, *own.facts])),
                [*whole.tables, *own.tables],
                [*whole.remarks, *own.remarks],
            )
        return whole

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        data = self.first.to_dict(numbers)
        for part in self.parts:
            own = part.result.to_dict(numbers)
            own.pop("warnings", None)  # The first result has them all.
            data |= own
        return data


@click.command("robustness")
@design_command()
@click.option(
    "--profile",
    is_flag=True,
    help="Add the precision and power after loss, the loss profile, and each run's importance.",
)
@lose_option
@lose_by_option
@nuisance_option
@random_option
@variance_ratio_option
@effect_option
@alpha_option
@click.option(
    "-q",
    "--failure-probability",
    "chances",
    multiple=True,
    metavar="Q",
    help="With the profile, the chance of staying estimable if each run fails with probability Q,"
    " such as 0.05 or 5%. May be repeated [1%, 5%, 10%, 20%].",
)
@click.option(
    "--unimodular", is_flag=True, help="Check total unimodularity, and apply Proposition 1."
)
@click.option("--exact", is_flag=True, help="Insist on exact counts, even where they are slow.")
@click.option("--estimate", is_flag=True, help="Estimate from random subsets, however small.")
@click.option("--samples", type=click.IntRange(1), metavar="N", help="Subsets an estimate draws.")
@seed_option
@worker_options
@checkpoint_option
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    profile: bool,
    lose: int | None,
    lose_by: str | None,
    nuisance: tuple[str, ...],
    random: str | None,
    variance_ratio: str | None,
    effect: float | None,
    alpha: float | None,
    chances: tuple[str, ...],
    unimodular: bool,
    exact: bool,
    estimate: bool,
    samples: int | None,
    seed: int,
    checkpoint: str | None,
    **work: Any,
) -> None:
    """Give the share of the design's p-run subsets that estimate the model, and its D-efficiency.

    The share is counted exactly where that takes seconds, and is otherwise estimated and labelled
    so. The breakdown number is the fewest lost runs that can make the model inestimable. For
    exactly p runs, it says whether they are saturated, and if not, shows a circuit. With an
    unknown in the levels (ccd2:alpha=a, or --symbol a for a table), it adds its special values.

    With no --model and no plan, main effects are assumed. If the design was plainly meant for
    another model, the headline gives that verdict too, and --model auto takes that model.

    \b
    Example:
      toricdesign robustness 2x3x4 --model 2fi --profile
    """
    from toricdesign.analysis.loss.robustness import robustness
    from toricdesign.wording.robustness import breakdown_fact

    if exact and estimate:
        raise InputError("give --exact or --estimate, not both")
    matrix = with_nuisance(matrix, nuisance, random, variance_ratio)
    _point_to_lost(matrix)
    how: dict[str, Any] = {"exact": exact if exact or estimate else None, "samples": samples}
    how |= {"seed": seed, "nuisance": nuisance, "checkpoint": checkpoint, **work}
    how |= {"random": random, "variance_ratio": variance_ratio}
    asked = {"lose": lose, "lose_by": lose_by, "effect": effect, "alpha": alpha}
    asked = {name: value for name, value in asked.items() if value is not None}
    wants_profile = profile or chances or asked
    # The larger jobs go first, so that a refusal comes before any work.
    losses = _profile(matrix, chances, how | asked) if wants_profile else None
    parts = [_unimodularity(matrix, work)] if unimodular else []
    rating = robustness(matrix, **how)
    if losses is not None:
        parts.insert(0, _Part(losses, breakdown_fact(losses._breakdown, rating)))
    is_plain = symbol_of(matrix) is None and not rating.nuisance
    if is_plain and matrix.runs in (matrix.parameters, len(matrix.columns)):
        parts.insert(0, _saturation(matrix))
    together = _Together(rating.without_breakdown() if wants_profile else rating, parts)
    show(together, matrix, as_json, says_model=True)


def _saturation(matrix: ModelMatrix) -> _Part:
    from toricdesign.analysis.saturation import saturation
    from toricdesign.wording.robustness import saturation_verdict

    result = saturation(matrix)
    return _Part(result, saturation_verdict(result))


def _unimodularity(matrix: ModelMatrix, work: dict[str, Any]) -> _Part:
    from toricdesign.analysis.unimodular import unimodularity
    from toricdesign.wording.unimodular import verdict

    result = unimodularity(matrix, **work)
    return _Part(result, verdict(result))


def _profile(matrix: ModelMatrix, chances: tuple[str, ...], how: dict[str, Any]) -> "LossProfile":
    from toricdesign.analysis.loss.loss_profile import loss_profile

    if chances:
        how = how | {"failure_probability": [q for text in chances for q in text.split(",")]}
    profile = loss_profile(matrix, **how)
    rows = profile.precision_after_loss
    if rows and profile.breakdown and not rows.cut_short and rows[-1].lost < how.get("lose", 0):
        note(f"--lose stops at {rows[-1].lost}, since any greater loss leaves too few runs")
    return profile


def _point_to_lost(matrix: ModelMatrix) -> None:
    """Say so if the table marks runs as lost, since this command judges the design as planned."""
    coding = coding_of(matrix)
    if coding is None or not (coding.design.responses or coding.design.excluded):
        return
    from toricdesign.repair.verdict import lost_in_table

    if rows := lost_in_table(matrix):
        names = run_names(matrix)
        numbers = listing(names[i] for i in rows)
        runs = f"runs {numbers} are" if rows[1:] else f"run {numbers} is"
        note(
            f"{runs} marked as lost, or without a response, but these figures are for the whole"
            " design as planned. For what is left of it, use toricdesign lost"
        )
