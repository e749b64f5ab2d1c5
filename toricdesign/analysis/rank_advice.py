"""What every verdict knows of a rank that is short, or that is full only thanks to rounding."""

from dataclasses import dataclass
from functools import cached_property

from toricdesign.model.dependencies import Dependencies, dependencies
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.results import (
    Hidden,
    Inline,
    Record,
    Result,
    UnlessEmpty,
)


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

    @property
    def warnings(self) -> UnlessEmpty[tuple[str, ...]]:
        return tuple(map(str, self.X.warnings))

    @property
    def only_by_rounding(self) -> bool:
        return self.estimable and bool(self.warnings)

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
