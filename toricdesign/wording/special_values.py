"""The words of robustness with a symbolic level."""

from sympy import CRootOf, Expr

from toricdesign.analysis.loss.robustness import SymbolicRobustness
from toricdesign.analysis.shares import share_text
from toricdesign.analysis.special_values import SpecialValue
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural
from toricdesign.wording.assumed import with_model_source

_SHOWN = 40


def summary(result: SymbolicRobustness, numbers: RunNumbers) -> Summary:
    every = f"every {result.symbol}" + (" > 0" if result.symbol.is_positive else "")
    if result.rank < result.parameters:
        headline = f"robustness 0 for {every}: the design cannot estimate the model"
        need = f"the model has {plural(result.parameters, 'parameter')}"
        return Summary(
            with_model_source(headline, result.X),
            [("why", f"{need}, but the matrix has rank at most {result.rank}")],
        )
    count = len(result.special_values)
    but = f" but {plural(count, 'special value')}" if count else ""
    headline = f"robustness {share_text(result.value)} = {result.value} (exact) for {every}{but}"
    size = plural(result.parameters, "run")
    facts = [
        ("saturated", f"{result.saturated:,} of the {plural(result.subsets, 'subset')} of {size}"),
        ("det(XᵗX)", _text(result.determinant)),
    ]
    # The values that cost the most are the ones to show.
    worst = sorted(result.special_values, key=lambda special: special.saturated)[:_SHOWN]
    rows = [_row(x, numbers) for x in sorted(worst, key=lambda x: x.approximate)]
    header = (str(result.symbol), "about", "saturated", "robustness", "")
    remarks = []
    if count > _SHOWN:
        remarks.append(f"Shown: the {_SHOWN} that lower it most. --json has them all.")
    if any(special.essential or not special.saturated for special in result.special_values):
        remarks.append("Close to such a value, estimates can exist and yet be very imprecise.")
    headline = with_model_source(headline, result.X)
    return Summary(headline, facts, [Table(header, rows)] if rows else [], remarks)


def _row(special: SpecialValue, numbers: RunNumbers) -> tuple[str, ...]:
    value = _text(special.value)
    if special.value.has(CRootOf):
        value = f"a root of {_text(special.minimal_polynomial)}"
    verdict = "" if special.saturated else "the model cannot be estimated"
    if special.essential:
        verdict = f"essential runs: {listing(numbers[i] for i in special.essential)}"
    share = share_text(special.robustness)
    return value, f"{special.approximate:.6g}", f"{special.saturated:,}", share, verdict


def _text(expression: Expr) -> str:
    return str(expression).replace("**", "^")
