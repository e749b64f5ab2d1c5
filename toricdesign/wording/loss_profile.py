"""Words and tables for the loss profile."""

from fractions import Fraction
from math import comb

from toricdesign.analysis.loss.loss_profile import LossProfile
from toricdesign.analysis.shares import Share, count_text
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing
from toricdesign.wording.advice import advice_facts
from toricdesign.wording.assumed import with_model_source
from toricdesign.wording.blocks_and_units import blocking_facts, unit_noun
from toricdesign.wording.breakdown import SHOWN_RUNS, worst_loss
from toricdesign.wording.precision import power_after_loss

_SHOWN = 12


def summary(profile: LossProfile, numbers: RunNumbers) -> Summary:
    headline = with_model_source(profile.headline(), profile.X)
    if not profile.breakdown:
        return Summary(headline, blocking_facts(profile))
    facts = worst_loss(profile._breakdown, numbers)
    if profile.essential:
        facts.append(("essential", listing((numbers[i] for i in profile.essential), SHOWN_RUNS)))
    tables = [loss_table(profile), importance_table(profile, numbers), survival_table(profile)]
    remarks = _remarks(profile, numbers)
    if profile.precision_after_loss is not None:
        facts += profile.precision_after_loss.weakness(numbers)
        of_power, on_power = power_after_loss(profile.precision_after_loss)
        tables = [profile.precision_after_loss.table(numbers), *of_power, *tables]
        remarks += on_power
    if profile._freedom is not None and profile._aliasing is not None:
        facts += advice_facts(profile._freedom, profile._aliasing)
    shown = [table for table in tables if table.rows]
    return Summary(headline, [*facts, *blocking_facts(profile)], shown, remarks)


def noun(profile: LossProfile, count: int) -> str:
    return unit_noun(profile.lose_by, count)


def loss_table(profile: LossProfile) -> Table:
    """The profile, with the losses that are all safe in one line."""
    safe, counts = profile.safe_losses, profile.estimable_after_loss
    points = [(k, share) for k, share in profile.shares.items() if k > safe]
    rows: list[tuple[object, ...]] = [(f"0 to {safe}" if safe else "0", "100%")]
    header = (f"{profile.unit}s lost", "still estimable")
    if counts is None:
        # The first points, at which no sampled loss was fatal, are shown as the last of them.
        clean = next((i for i, (_, s) in enumerate(points) if s.value < 1), len(points))
        rows += [(f"up to {k}", share) for k, share in points[:clean][-1:]] + points[clean:]
        return Table(header, rows)
    rows[0] += ("", "")
    rows += [(k, s, count_text(counts[k]), count_text(comb(profile.units, k))) for k, s in points]
    if len(rows) > 3 * _SHOWN:
        rows[_SHOWN : -2 * _SHOWN] = [("…", "", "", "")]
    return Table((*header, "ways", "out of"), rows)


def importance_table(profile: LossProfile, numbers: RunNumbers) -> Table:
    """The runs in groups of equal importance, or else leverage, the highest first."""
    groups: dict[Fraction, list[int]] = {}
    for row, value in enumerate(profile.importance or profile.leverage or ()):
        groups.setdefault(value, []).append(numbers[row])
    rows: list[tuple[object, str]] = [
        (Share(value), listing(groups[value], 20) if len(groups) > 1 else "all")
        for value in sorted(groups, reverse=True)
    ]
    if len(rows) > 2 * _SHOWN:
        rows[2 * _SHOWN - 4 : -3] = [("…", "")]
    return Table(("importance" if profile.importance else "leverage", "runs"), rows)


def survival_table(profile: LossProfile) -> Table:
    rows = [(f"{float(100 * q):g}%", share) for q, share in profile.survival.items()]
    return Table((f"chance that a {profile.unit} fails", "chance the model stays estimable"), rows)


def _remarks(profile: LossProfile, numbers: RunNumbers) -> list[str]:
    if profile.precision_after_loss is None:
        remarks = ["Precision after loss was too slow to work out. --force insists."]
    else:
        remarks = profile.precision_after_loss.remarks(numbers)
    if profile.importance:
        remarks.append("A run's importance is the share of the saturated subsets that hold it.")
    elif not profile.nuisance and profile.lose_by is None:
        instead = "; leverage weights each subset by its det²" if profile.leverage else ""
        remarks.append(f"Importance was too slow to count{instead}. --exact insists.")
    if profile.samples:
        remarks.append(
            f'Shares with "about" are estimates from up to {profile.samples:,} random losses each,'
            " with 95% intervals."
        )
    if profile._groups_are_judged:
        remarks.append(
            f"{profile.lose_by} is in the model, so a lost group takes its own effect with it. To"
            f" judge only the other terms, add --nuisance {profile.lose_by}."
        )
    return remarks
