"""The loss profile as a result: its figures, tables and JSON."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import comb
from typing import Any

from toricdesign.analysis.loss.breakdown import Breakdown
from toricdesign.analysis.loss.precision import PrecisionAfterLoss
from toricdesign.analysis.shares import Share, count_text
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing

_SHOWN = 12
_SHOWN_RUNS = 30


@dataclass(frozen=True, repr=False)
class LossProfile(Result):
    """What losing runs would do to a design.

    `estimable_after_loss[k]` counts the ways to lose k runs that leave the model estimable, and
    `shares[k]` is their share. Losing `worst_runs` makes it inestimable, and no smaller set does
    if `breakdown_exact`. `survival[q]` is the chance that it stays estimable when each run fails on
    its own with probability q. `importance[i]` is the share of saturated subsets that hold run i.
    `precision_after_loss[k]` says how good the rest is after k losses; it is None if too slow.

    Unless `exact`, there are no counts, and `shares`, at some k, and `survival` come from up to
    `samples` random losses each. Where `importance` is too slow to count, there is `leverage`.

    With `lose_by`, k and `breakdown` count whole groups, and `worst_groups` names a worst loss.
    """

    runs: int
    parameters: int
    estimable_after_loss: tuple[int, ...] | None
    shares: dict[int, Share]
    survival: dict[Fraction, Share]
    _breakdown: Breakdown = field(compare=False)
    essential: tuple[int, ...] = ()
    importance: tuple[Fraction, ...] | None = None
    leverage: tuple[Fraction, ...] | None = None
    samples: int | None = None
    precision_after_loss: PrecisionAfterLoss | None = None
    nuisance: tuple[str, ...] = ()
    # Advice that depends on how the design was judged.
    _advice: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        return self.estimable_after_loss is not None

    @property
    def profile(self) -> dict[int, Share]:
        return self.shares

    @property
    def profile_exact(self) -> bool:
        return self.exact

    @property
    def breakdown(self) -> int:
        """The fewest lost runs that can make the model inestimable. 0 if it is so already."""
        return self._breakdown.value

    @property
    def breakdown_exact(self) -> bool:
        return self._breakdown.exact

    @property
    def safe_losses(self) -> int:
        """Any loss of this size is proved to be survived."""
        return max(self._breakdown.at_least - 1, 0)

    @property
    def worst_runs(self) -> tuple[int, ...]:
        return self._breakdown.runs

    @property
    def worst_groups(self) -> tuple[str, ...] | None:
        return self._breakdown.groups

    @property
    def lose_by(self) -> str | None:
        return self._breakdown.lost_as.column

    @property
    def units(self) -> int:
        """How many runs there are to lose, or with `lose_by`, how many groups."""
        return len(self._breakdown.lost_as)

    @property
    def unit(self) -> str:
        """What is lost at one time."""
        return "run" if self.lose_by is None else "group"

    @property
    def region(self) -> str | None:
        """What the variance of a prediction is averaged over."""
        return None if self.precision_after_loss is None else self.precision_after_loss.region

    def noun(self, count: int) -> str:
        """What `count` runs or groups are called, without the number."""
        return self._breakdown.lost_as.noun(count)

    def headline(self) -> str:
        """The breakdown number in words."""
        return self._breakdown.headline()

    def loss_table(self) -> Table:
        """The profile, with the losses that are all safe in one line."""
        safe, counts = self.safe_losses, self.estimable_after_loss
        points = [(k, share) for k, share in self.shares.items() if k > safe]
        rows: list[tuple[object, ...]] = [(f"0 to {safe}" if safe else "0", "100%")]
        header = (f"{self.unit}s lost", "still estimable")
        if counts is None:
            # The first points, at which no sampled loss was fatal, are shown as the last of them.
            clean = next((i for i, (_, s) in enumerate(points) if s.value < 1), len(points))
            rows += [(f"up to {k}", share) for k, share in points[:clean][-1:]] + points[clean:]
            return Table(header, rows)
        rows[0] += ("", "")
        rows += [(k, s, count_text(counts[k]), count_text(comb(self.units, k))) for k, s in points]
        if len(rows) > 3 * _SHOWN:
            rows[_SHOWN : -2 * _SHOWN] = [("…", "", "", "")]
        return Table((*header, "ways", "out of"), rows)

    def importance_table(self, numbers: RunNumbers = INDICES) -> Table:
        """The runs in groups of equal importance, or else leverage, the highest first."""
        groups: dict[Fraction, list[int]] = {}
        for row, value in enumerate(self.importance or self.leverage or ()):
            groups.setdefault(value, []).append(numbers[row])
        rows: list[tuple[object, str]] = [
            (Share(value), listing(groups[value], 20) if len(groups) > 1 else "all")
            for value in sorted(groups, reverse=True)
        ]
        if len(rows) > 2 * _SHOWN:
            rows[2 * _SHOWN - 4 : -3] = [("…", "")]
        return Table(("importance" if self.importance else "leverage", "runs"), rows)

    def survival_table(self) -> Table:
        rows = [(f"{float(100 * q):g}%", share) for q, share in self.survival.items()]
        return Table((f"chance that a {self.unit} fails", "chance the model stays estimable"), rows)

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        if not self.breakdown:
            return Summary(self.headline())
        facts = list(self._breakdown.summary(numbers).facts)
        if self.essential:
            facts.append(("essential", listing((numbers[i] for i in self.essential), _SHOWN_RUNS)))
        tables = [self.loss_table(), self.importance_table(numbers), self.survival_table()]
        if self.precision_after_loss is not None:
            facts += self.precision_after_loss.weakness(numbers)
            tables.insert(0, self.precision_after_loss.table(numbers))
        shown = [table for table in tables if table.rows]
        return Summary(self.headline(), facts, shown, self._remarks(numbers))

    def _remarks(self, numbers: RunNumbers) -> list[str]:
        if self.precision_after_loss is None:
            remarks = ["Precision after loss was too slow to work out. --force insists."]
        else:
            remarks = self.precision_after_loss.remarks(numbers)
        if self.importance:
            remarks.append("A run's importance is the share of the saturated subsets that hold it.")
        elif not self.nuisance and self.lose_by is None:
            instead = "; leverage weights each subset by its det²" if self.leverage else ""
            remarks.append(f"Importance was too slow to count{instead}. --exact insists.")
        if self.samples:
            remarks.append(
                f'Shares with "about" are estimates from up to {self.samples:,} random losses each,'
                " with 95% intervals."
            )
        return [*remarks, *self._advice]

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        counts, precision = self.estimable_after_loss, self.precision_after_loss
        return {
            "estimable_after_loss": None if counts is None else list(counts),
            "profile_exact": self.exact,
            "profile": [{"lost": k, **share.to_dict()} for k, share in self.shares.items()],
            **self._breakdown.to_dict(numbers),
            "essential": [numbers[i] for i in self.essential],
            "importance": self.importance and list(map(float, self.importance)),
            "leverage": self.leverage and list(map(float, self.leverage)),
            "survival": [
                {"failure_probability": float(q), **share.to_dict()}
                for q, share in self.survival.items()
            ],
            **({"precision_after_loss": None} if precision is None else precision.to_dict(numbers)),
        }
