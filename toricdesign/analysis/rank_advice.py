"""What every verdict knows of a rank that is short, or that is full only thanks to rounding."""

from dataclasses import dataclass
from functools import cached_property

from toricdesign.model.dependencies import Dependencies, dependencies
from toricdesign.model.matrix import ModelMatrix
from toricdesign.model.rounded_loss import RoundedLoss, rounded_loss
from toricdesign.runtime.results import (
    Hidden,
    Inline,
    Record,
    Result,
    UnlessEmpty,
)
from toricdesign.runtime.summary import RunNumbers, listing


def rounded_loss_warning(loss: RoundedLoss, numbers: RunNumbers) -> str:
    """The clause that names the runs, for a warning and for a headline."""
    runs = listing(numbers[i] for i in loss.essential or loss.runs)
    if not loss.essential:
        return f"losing runs {runs} would be fatal without the rounding of the levels"
    subject = f"runs {runs}" if loss.essential[1:] else f"run {runs}"
    return f"{subject} would be essential without the rounding of the levels"


@dataclass(frozen=True, eq=False)
class RankAdvice(Record):
    """The dependent terms of `X`, and its warnings. Each is worked out when it is first needed."""

    X: Hidden[ModelMatrix]
    estimable: Hidden[bool]

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies() if self.estimable else dependencies(self.X)

    @property
    def dependent_terms(self) -> tuple[tuple[str, ...], ...]:
        return tuple(dependency.terms for dependency in self.dependencies)

    @cached_property
    def rounded_loss(self) -> RoundedLoss | None:
        """A loss of runs that the model survives only thanks to rounding."""
        return rounded_loss(self.X) if self.estimable else None

    @property
    def warnings(self) -> UnlessEmpty[tuple[str, ...]]:
        if self.rounded_loss is None:
            return tuple(map(str, self.X.warnings))
        loss = rounded_loss_warning(self.rounded_loss, self.X.run_numbers)
        return (f"{loss}, so these results overstate what the design survives",)

    @property
    def only_by_rounding(self) -> bool:
        return self.estimable and bool(self.X.warnings)

    @property
    def _shortfall(self) -> Inline[Dependencies | None]:
        """The dependencies, which the JSON has only if the model is inestimable."""
        return None if self.estimable else self.dependencies


class AdvisedResult(Result):
    """A result that passes on what its `advice` says of the rank."""

    advice: RankAdvice | None

    @property
    def dependencies(self) -> tuple[tuple[str, ...], ...]:
        """The minimal sets of terms that are linearly dependent, if the model is inestimable."""
        return () if self.advice is None else self.advice.dependent_terms

    @property
    def warnings(self) -> tuple[str, ...]:
        return () if self.advice is None else self.advice.warnings
