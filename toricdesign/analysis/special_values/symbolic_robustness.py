"""Robustness with a symbolic level."""

from dataclasses import dataclass
from fractions import Fraction
from math import nan
from typing import TYPE_CHECKING, Annotated, Any

from toricdesign.analysis.loss.robustness import Robustness
from toricdesign.analysis.special_values import SpecialValue as SpecialValue  # FORWARD
from toricdesign.analysis.special_values import symbolic_count
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.results import Result, Written
from toricdesign.runtime.summary import INDICES, RunNumbers

if TYPE_CHECKING:
    from sympy import Expr, Symbol


@dataclass(frozen=True, repr=False, kw_only=True)
class SymbolicRobustness(Robustness, wording="special_values.summary"):
    """The robustness for every value of the `symbol` but the `special_values`.

    Those are all the real ones, in increasing order, or the positive ones if the symbol is declared
    positive. `determinant` is det(XᵗX), factored, with the levels as given and categorical factors
    in the 0/1 coding. D-efficiency varies with the symbol, so it is NaN.
    """

    symbol: Annotated["Symbol", Written(str)]
    special_values: tuple[SpecialValue, ...]
    determinant: Annotated["Expr", Written(str)]

    # These two go once Robustness is a declared result.
    summary = Result.summary

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return super().to_dict(numbers) | {
            "d_efficiency": None,
            "symbol": str(self.symbol),
            "determinant": str(self.determinant),
            "special_values": [special.to_dict(numbers) for special in self.special_values],
        }


def symbolic_robustness(X: ModelMatrix, symbol: "Symbol", force: bool) -> SymbolicRobustness:
    """What `robustness` gives for a design whose levels hold the `symbol`."""
    count = symbolic_count(X, symbol, force)
    return SymbolicRobustness(
        value=Fraction(count.saturated, count.subsets or 1),
        exact=True,
        d_efficiency=nan,
        parameters=X.parameters,
        symbol=symbol,
        **count._asdict(),
    )
