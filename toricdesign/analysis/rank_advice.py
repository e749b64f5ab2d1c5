"""What every verdict says of a rank that is short, or that is full only thanks to rounding."""

from functools import cached_property
from typing import Any

from toricdesign.model.cautions import scheffe_counterpart
from toricdesign.model.dependencies import Dependencies, dependencies, explanation
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.model.mixture import mixture_of
from toricdesign.runtime.results import Result

ONLY_BY_ROUNDING = "estimable only through the rounding of its levels"


class RankAdvice:
    """The dependent terms of `X`, and its warnings. Each is worked out when it is first needed."""

    def __init__(self, X: ModelMatrix, estimable: bool) -> None:
        self.X, self.estimable = X, estimable

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies() if self.estimable else dependencies(self.X)

    @property
    def dependent_terms(self) -> tuple[tuple[str, ...], ...]:
        return tuple(dependency.terms for dependency in self.dependencies)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.X.warnings))

    @property
    def only_by_rounding(self) -> bool:
        return self.estimable and bool(self.warnings)

    def sentences(self) -> list[str]:
        """The cause and the remedy, for a person. Empty if there is nothing wrong."""
        if not self.only_by_rounding:
            return explanation(self.dependencies)
        mixture, coding = mixture_of(self.X), coding_of(self.X)
        if mixture and not mixture.exact and coding and not coding.components:
            return [
                f"This is a mixture: {mixture.description}. A model with an intercept and every"
                f" component cannot truly be estimated. Use --model {scheffe_counterpart(coding)}"
            ]
        return [
            f"Its digits support a rank of only {self.X.supported_rank}, not {self.X.rank}. At the"
            " true levels the model is inestimable, so it needs other runs or fewer terms."
        ]

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"warnings": list(self.warnings)} if self.warnings else {}
        return data if self.estimable else data | self.dependencies.to_dict()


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
