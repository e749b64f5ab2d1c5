"""The base of a result that says which model it is about, and where that model came from."""

from typing import Any

from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.results import Result


class ModelResult(Result):
    """A result about the matrix `X`. These attributes are the first keys of a command's JSON."""

    X: ModelMatrix | None

    @property
    def model(self) -> str | None:
        """The model's name or formula. None for a raw matrix."""
        return None if self.X is None else self.X.model

    @property
    def model_source(self) -> str:
        """Whether the model was "given", taken from a "plan", or "assumed"."""
        return "given" if self.X is None else self.X.model_source

    @property
    def suggested_model(self) -> str | None:
        """Where the model was assumed, the one that the design was plainly meant for, if any."""
        return None if self.X is None else self.X.suggested_model

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """Each run's label, where its table has them."""
        return None if self.X is None else self.X.labels
