"""The words of `unimodularity`."""

from toricdesign.analysis.unimodular import Unimodularity
from toricdesign.runtime.summary import RunNumbers, Summary, listing


def verdict(result: Unimodularity) -> tuple[str, str]:
    """The answer, and what follows from it."""
    if result.totally_unimodular:
        return "totally unimodular", "its D-optimal fractions are its most robust (Proposition 1)"
    return "not totally unimodular", "D-efficiency does not settle robustness"


def summary(result: Unimodularity, numbers: RunNumbers) -> Summary:
    if (minor := result.minor) is not None:
        runs, columns = listing(numbers[i] for i in minor.rows), listing(minor.columns)
        facts = [("minor", f"{minor.determinant} at runs {runs} and columns {columns}")]
    else:
        facts = [
            ("det(XᵗX)", f"{result.determinant:,}, exactly the number of saturated subsets"),
            ("0/1 coding", f"D = {result.d_efficiency:.2f}, and (n·D/100)^p = det(XᵗX)"),
        ]
    return Summary(": ".join(verdict(result)), facts)
