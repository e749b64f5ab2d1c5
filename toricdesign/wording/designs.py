"""The words for a design and for its model matrix."""

from math import isqrt

from toricdesign.design.design import Design, Plan
from toricdesign.matroid.fields.arrays import has_radicals
from toricdesign.model.coding import Coding
from toricdesign.model.matrix import ModelMatrix, coding_of, source_rows
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural

_SHOWN_RUNS = 64
_SHOWN_COLUMNS = 30


def design_summary(design: Design, numbers: RunNumbers) -> Summary:
    first = design.take(range(min(design.runs, _SHOWN_RUNS)))
    table = Table(("run", *design.names), [(numbers[i], *run) for i, run in enumerate(first)])
    hidden = design.runs - first.runs
    more = [f"… and {plural(hidden, 'more run')}"] if hidden else []
    notes = [f"Note: {note}." for note in design.notes]
    headline = f"{plural(design.runs, 'run')} of {plural(len(design.factors), 'factor')}"
    return Summary(headline, tables=[table], remarks=more + notes)


def matrix_summary(X: ModelMatrix, numbers: RunNumbers) -> Summary:
    corner = X.array[:_SHOWN_RUNS, :_SHOWN_COLUMNS]
    rows = [(numbers[i], *row) for i, row in enumerate(corner.tolist())]
    table = Table(("run", *X.columns[:_SHOWN_COLUMNS]), rows)
    scaled = [
        f"{name} by {isqrt(weight.denominator)}"
        for name, weight in zip(X.columns, X.indicators.weights, strict=True)
        if weight != 1
    ]
    aim = "clear their denominators" if has_radicals(X.array) else "make them integers"
    remarks = [f"To {aim}, columns were multiplied: {listing(scaled)}."] if scaled else []
    if corner.shape != X.shape:
        remarks.append(f"Shown: the first {corner.shape[0]} runs and {corner.shape[1]} columns.")
    headline = f"{X.runs:,} × {len(X.columns):,} model matrix of rank {X.rank}"
    return Summary(headline, tables=[table], remarks=remarks)


def matrix_facts(X: ModelMatrix, noun: str = "run") -> list[tuple[str, str]]:
    """Labelled lines that say what a matrix is, and how each factor was taken. `noun` is a row."""
    coding = coding_of(X)
    runs, parameters = plural(X.runs, noun), plural(X.parameters, "parameter")
    if coding is None:
        return [("matrix", f"{runs}, {parameters}")]
    candidates = coding.candidates
    if source_rows(X) is None and candidates.constraints:
        runs = f"{candidates.size_text} {noun}s"
    lines = [("model", f"{X.model} ({runs}, {parameters})"), ("factors", _roles(coding))]
    if coding.categorical.parents:
        lines.append(("nested", _nesting(coding)))
    if coding.mixture is not None:
        lines.append(("mixture", coding.mixture.description))
    if candidates.constraints:
        left = f"{candidates.size_text} of {plural(candidates.design.runs, noun)}"
        lines.append(("where", f"{'; '.join(X.constraints)} ({left})"))
    if X.region is not None:
        lines.append(("region", X.region))
    if X.plan is not None:
        lines.append(("plan", _planned(X.plan, X.model)))
    return lines


def _planned(plan: Plan, model: str | None) -> str:
    """What the plan that is in use says, where the other lines do not."""
    said = ["the factors' ranges are the plan's"]
    if plan.constraints:
        said.append(f"its candidates meet {' and '.join(plan.constraints)}")
    if plan.model not in (None, model):
        said.append(f"its model {plan.model} is overruled")
    if plan.criterion is not None:
        loss = f" with {plural(plan.lose, plan.lose_by or 'run')} lost" if plan.lose else ""
        said.append(f"the runs were chosen for {plan.criterion}{loss}")
    return "; ".join(said)


def _roles(coding: Coding) -> str:
    kinds = {"categorical": coding.categorical_names, "numeric": coding.numeric_names}
    by_role: dict[str, list[str]] = {}
    for name in coding.design.names:
        role = " and ".join(kind for kind, names in kinds.items() if name in names)
        by_role.setdefault(role or "not used", []).append(name)
    return "; ".join(f"{listing(names, 30)} {role}" for role, names in by_role.items())


def _nesting(coding: Coding) -> str:
    names = coding.design.names
    return "; ".join(
        f"{names[j]} in {':'.join(names[k] for k in above)}"
        for j, above in coding.categorical.parents.items()
    )
