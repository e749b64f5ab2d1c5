"""The verdict that opens a report, in sentences for a reader who is no statistician."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from toricdesign.analysis.figures import as_float, efficiency_text, fold_text
from toricdesign.analysis.loss.loss_profile import LossProfile
from toricdesign.analysis.loss.precision import PrecisionAfterLoss
from toricdesign.analysis.loss.random_fractions import RandomFractions
from toricdesign.analysis.loss.robustness import Robustness
from toricdesign.analysis.rank_advice import rounded_loss_warning
from toricdesign.model.labelling import run_names
from toricdesign.model.matrix import ModelMatrix
from toricdesign.repair.verdict import LostRuns
from toricdesign.runtime.summary import listing, plural
from toricdesign.wording.assumed import with_model_source, with_other_verdicts
from toricdesign.wording.blocks_and_units import subject
from toricdesign.wording.breakdown import so_many
from toricdesign.wording.lost_runs import headline
from toricdesign.wording.power import power_text
from toricdesign.wording.rank import ONLY_BY_ROUNDING, remedy_sentences
from toricdesign.wording.robustness import other_verdict

_NAMED_RUNS = 30
_NAMED_IN_VERDICT = 8
_TYPICAL_FAILURE = Fraction(1, 20)


def name_runs(X: ModelMatrix, rows: Sequence[int]) -> str:
    numbers = run_names(X)
    *others, last = named = [numbers[i] for i in rows]
    if len(named) > _NAMED_RUNS:
        return f"runs {listing(named, _NAMED_RUNS - 1)}"
    return f"runs {listing(others, _NAMED_RUNS)} and {last}" if others else f"run {last}"


def error_structure(rating: Robustness) -> str:
    """How the runs' errors were taken to be related."""
    fixed = f", beside fixed effects of {listing(rating.nuisance)}" if rating.nuisance else ""
    if rating.random is None:
        return "assumed independent, with one variance" + (fixed or ", as if fully randomised")
    return (
        f"runs in one {rating.random} share a random effect, whose variance is"
        f" {as_float(rating.variance_ratio):g} times that of a run's own error{fixed}"
    )


def verdict_sentences(
    X: ModelMatrix,
    rating: Robustness,
    profile: LossProfile | None,
    fractions: RandomFractions | None,
    losses: LostRuns | None,
) -> list[str]:
    """The first sentence is the verdict, and the others are its grounds."""
    planned = _as_planned(X, rating, profile, fractions)
    if rating.random is not None:
        planned.append(f"These figures assume that {error_structure(rating)}.")
    planned[1:1] = (f"Warning: {text}." for text in rating._plot_warnings)
    if losses is None or not (rating.estimable or losses.other_verdicts):
        others = [(other.alternative, other_verdict(other)) for other in rating._other_verdicts]
        lead = with_other_verdicts(with_model_source(planned[0].removesuffix("."), X), others)
        return [f"{lead}.", *planned[1:]]
    lead = f"{plural(len(losses.lost), 'run was', 'runs were')} lost, and {headline(losses)}."
    scope = "The points below are about the design as it was planned"
    if X.model_source == "assumed":
        scope = with_model_source(scope, X)
    return [lead, f"{scope}.", *planned]


def _as_planned(
    X: ModelMatrix,
    rating: Robustness,
    profile: LossProfile | None,
    fractions: RandomFractions | None,
) -> list[str]:
    advice = rating.advice
    causes = [text.rstrip(".") + "." for text in (remedy_sentences(advice) if advice else ())]
    if not rating.estimable:
        return [
            "This design cannot estimate the model.",
            f"The model has {plural(X.parameters, 'parameter')}, and the {plural(X.runs, 'run')}"
            f" can tell only {X.rank:,} apart. It needs at least"
            f" {plural(X.parameters - X.rank, 'more run')}, or fewer terms.",
            *causes,
        ]
    if advice is not None and advice.only_by_rounding:
        return [f"The model is {ONLY_BY_ROUNDING}.", *causes]
    if profile is None:
        return ["This design can estimate the model.", "What losing runs would do was left out."]
    lead, fatal = _breakdown(X, profile)
    if advice is not None and not profile.nuisance and (loss := advice.rounded_loss):
        lead += f" (but {rounded_loss_warning(loss, run_names(X))})"
    chance = (
        f"If each {profile.noun(1)} fails on its own with probability 5%, the chance that the model"
        f" stays estimable is {profile.survival[_TYPICAL_FAILURE]}."
    )
    if (precision := profile.precision_after_loss) is None:
        return [f"{lead}.", fatal, chance]
    if (weak := precision.first_weak) is not None:
        lead += f", but losing {_units(weak.lost, profile)} can leave it weak"
    return [
        f"{lead}.",
        *_cost_in_precision(X, profile, precision),
        fatal,
        *_number_of_fatal_losses(profile, precision),
        chance,
        *_least_power(profile, precision),
        *([] if fractions is None else _standing(X, rating, fractions, precision)),
    ]


def _units(count: int, profile: LossProfile) -> str:
    return so_many(count, profile.lose_by)


def _breakdown(X: ModelMatrix, profile: LossProfile) -> tuple[str, str]:
    """The verdict, as a clause that may be continued, and a sentence on a fatal loss."""
    opening = f"This design estimates {subject(profile.nuisance)}"
    if profile.breakdown > _NAMED_IN_VERDICT:
        worst = f"a certain {_units(profile.breakdown, profile)}"
    elif profile.worst_groups is not None:
        worst = f"{profile.lose_by} {listing(profile.worst_groups)}"
    else:
        worst = name_runs(X, profile.worst_runs)
    fatal = f"Losing {worst}{' together' * (profile.breakdown > 1)} would make it inestimable."
    if X.runs == X.parameters and not profile.nuisance:
        fatal = "It is saturated: losing any one run would make the model inestimable."
        return f"{opening}, but has no run to spare", fatal
    if profile.breakdown == 1:
        if profile.essential[1:] and profile.lose_by is None:
            fatal = (
                f"Losing any one of {name_runs(X, profile.essential)} would make it inestimable."
            )
        return f"{opening}, but one lost {profile.noun(1)} can undo that", fatal
    safe = profile.safe_losses
    survives = f", and still does if it loses any {_units(safe, profile)}" if safe else ""
    if not profile.breakdown_exact:
        fatal += " That is the smallest such loss found, but a smaller one is not ruled out."
    return opening + survives, fatal


def _cost_in_precision(
    X: ModelMatrix, profile: LossProfile, precision: PrecisionAfterLoss
) -> Iterator[str]:
    """What a loss that is survived would cost."""
    if (weak := precision.first_weak) is not None:
        runs = name_runs(X, weak.inflation_runs)
        yield f"Without {runs}, a standard error grows {fold_text(weak.inflation)}."
    sound = [row for row in precision if not row.fatal and not row.weak]
    if (row := sound[-1]).lost:
        worst = "the worst loss" + " found" * (not row.exact)
        before, after = (efficiency_text(precision.d_scale * x.worst_d) for x in (sound[0], row))
        d = "D-efficiency" if precision.relative_d is None else "relative D"
        # With random blocks, D per run can rise after a loss.
        change = "" if precision.has_random_blocks else f" {d} goes from {before} to {after}, and"
        yield (
            f"After {worst} of {_units(row.lost, profile)},{change} no standard error grows more"
            f" than {fold_text(row.inflation)}."
        )


def _least_power(profile: LossProfile, precision: PrecisionAfterLoss) -> Iterator[str]:
    if not (planned := precision[0].power):
        return
    term = min(planned, key=planned.__getitem__)
    about = "about " * planned.random_blocks
    words = (
        f"The least power to detect an effect of {planned.signal.effect:g}σ is"
        f" {about}{power_text(planned[term])}, for {term}"
    )
    if len(precision) > 1 and (after := precision[1].power) and not after.fatal:
        least = power_text(after.least, after.exact)
        words += f". After the loss of {_units(1, profile)}, the least is {about}{least}"
    yield f"{words}."


def _number_of_fatal_losses(profile: LossProfile, precision: PrecisionAfterLoss) -> Iterator[str]:
    first_fatal = next((row for row in precision if row.fatal), None)
    if first_fatal is not None and first_fatal.exact and first_fatal.lost > 1:
        yield (
            f"Of the {first_fatal.losses:,} ways to lose {_units(first_fatal.lost, profile)},"
            f" {plural(first_fatal.fatal, 'is', 'are')} fatal."
        )


def _standing(
    X: ModelMatrix, rating: Robustness, fractions: RandomFractions, precision: PrecisionAfterLoss
) -> list[str]:
    """How the design compares with random ones: first in precision, then in robustness."""
    others, count = fractions.after_one_loss, len(fractions.ratings)
    if len(precision) <= others[0].lost:
        return []
    own = precision[others[0].lost]
    when = "after the worst loss of one run" if own.lost else "with no run lost"
    better_d = sum(other.worst_d > own.worst_d for other in others)
    better_i = sum(other.worst_i < own.worst_i for other in others)
    words = [
        f"Of {count} random designs of its size, {when}, {better_d or 'none'} would estimate the"
        f" terms more precisely (D), and {better_i or 'none'} would predict more precisely (I)."
    ]
    if spare := X.runs - X.parameters:
        opening = "On" if rating.exact and fractions.exact else "Going by estimates, on"
        higher = sum(other.value > rating.value for other in fractions.ratings)
        words.append(
            f"Robustness asks only what survives the loss of {plural(spare, 'run')} at once."
            f" {opening} that, {higher or 'none'} of them would do better."
        )
    return words
