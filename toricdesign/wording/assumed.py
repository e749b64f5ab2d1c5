"""What a headline says of a model that nobody gave, and of other ways to take the runs."""

from collections.abc import Iterable

from toricdesign.model.alternatives import Alternative
from toricdesign.model.matrix import ModelMatrix

# A longer formula is left to the line of facts that gives the model.
_LONGEST_MODEL = 40


def with_model_source(headline: str, X: ModelMatrix | None) -> str:
    """A headline, which then says where the model came from, unless the user gave it."""
    if X is None or X.model is None or X.model_source == "given":
        return headline
    if X.model_source == "assumed":
        return f"{headline}, assuming main effects"
    return f"{headline}, for the plan's model" + f" {X.model}" * (len(X.model) <= _LONGEST_MODEL)


def with_other_verdicts(headline: str, verdicts: Iterable[tuple[Alternative, str]]) -> str:
    """A headline, and then each verdict that differs from it. Each is a clause with a verb."""
    clauses = [f"{_supposing(other)}, {verdict}" for other, verdict in verdicts]
    return f"{headline}; but {'; and '.join(clauses)}" if clauses else headline


def _supposing(other: Alternative) -> str:
    """No punctuation touches the option, since it would be pasted too."""
    reason = "which this design suits" if other.supposing is None else f"if {other.supposing}"
    return f"with {other.option} ({reason})"
