"""The verdict on lost runs, in words and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from toricdesign.analysis.figures import efficiency_text, figure_text, fold_text
from toricdesign.design.design import Design
from toricdesign.repair.verdict import Addition, LostRuns, Precision
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural
from toricdesign.wording.precision import meaning_of_i, subject
from toricdesign.wording.rank import ONLY_BY_ROUNDING, remedy_sentences

_SHOWN = 30
_SHOWN_SETS = 3
_CODING = "Terms are taken with contrasts that sum to zero, and numeric factors centred."

Fact = tuple[str, str]


def summary(result: LostRuns, numbers: RunNumbers) -> Summary:
    """One verdict, or where responses have lost different runs, one for each."""
    responses_differ = len({own.lost for own in result.by_response.values()}) > 1
    verdict = (_by_response if responses_differ else _one_verdict)(result, numbers)
    if result.addition is None:
        return verdict
    return _with_addition(verdict, result.addition, numbers)


def _one_verdict(result: LostRuns, numbers: RunNumbers) -> Summary:
    facts = [_lost_fact(result, numbers), *_state_facts(result, numbers)]
    tables, remarks = [], _remarks(result)
    if result.before.d and not result.add:
        stages = {"before the loss": result.before, "after it": result.after}
        if result.repaired is not None and not result.only_blocks_lost:
            stages["once redone"] = result.repaired
        tables.append(_precision_table(stages))
        remarks.insert(0, meaning_of_i(result.region))
    if not result.add:
        facts += _repair_facts(result, numbers)
        tables += _settings("redo run", _numbered(result.redo, numbers), result.repair_design)
    return Summary(_headline(result), facts, tables, remarks)


def _headline(result: LostRuns) -> str:
    """The state of the model, and what to do about it."""
    model = subject(result.nuisance)
    if result.repair is None and not result.add:
        return f"{model} is not estimable, and would not be with every run redone"
    if result.add:
        action = f"add {plural(len(result.add), 'run')}"
    elif result.only_blocks_lost:
        action = "no run needs to be redone unless they matter"
    else:
        action = f"redo {plural(len(result.redo), 'run')}"
        if result.repair and result.mend:
            action += f", or {len(result.repair) + len(result.mend)} so that it is not weak"
    if result.only_blocks_lost:
        blocks = listing(result.only_blocks_lost)
        return f"only {blocks} effects were lost, and the other terms are estimable; {action}"
    if not result.estimable:
        return f"{model} is {'no longer' if result.before.d else 'not'} estimable; {action}"
    if result.weak:
        growth = f"a standard error has grown {fold_text(result.inflation)}"
        return f"{model} is estimable, but weak: {growth}; {action}"
    if _only_by_rounding(result):
        return f"{model} is {ONLY_BY_ROUNDING}"
    advice = action if result.add else "no run needs to be redone"
    return f"{model} is still estimable; {advice}"


def _only_by_rounding(result: LostRuns) -> bool:
    return result.advice is not None and result.advice.only_by_rounding


def _is_beyond_repair(result: LostRuns) -> bool:
    """Whether the fault lies in the design as planned, so that redoing runs would not help."""
    return result.repair is None or (_only_by_rounding(result) and not result.weak)


def _numbered(rows: Sequence[int], numbers: RunNumbers) -> list[int]:
    return [numbers[i] for i in rows]


def _named(rows: Sequence[int], numbers: RunNumbers) -> str:
    return listing(_numbered(rows, numbers), _SHOWN) or "none"


def _runs(rows: Sequence[int], numbers: RunNumbers) -> str:
    return f"run{'s' * (len(rows) > 1)} {_named(rows, numbers)}"


def _lost_fact(result: LostRuns, numbers: RunNumbers) -> Fact:
    if result.marks == ("empty",):
        origin = f" (empty cells in {listing(result.responses)})"
    else:
        marks = listing(("empty cells" if x == "empty" else x for x in result.marks), 6)
        origin = f" (marked by: {marks})" if marks else ""
    return "lost runs", _named(result.lost, numbers) + origin


def _state_facts(result: LostRuns, numbers: RunNumbers) -> list[Fact]:
    left = result.after.runs
    if not result.estimable:
        terms = (
            f"{name} ({kept} of {size} contrasts left)" if kept else name
            for name, size, kept in result.terms
        )
        need = f", of rank {result.rank} where the model needs {result.parameters}"
        facts = [("runs left", f"{left:,}{'' if result.nuisance else need}")]
        facts.append(("not estimable", listing(terms, _SHOWN)))
        sets = ["{" + listing(terms, 8) + "}" for terms in result.dependencies if terms[1:]]
        if sets and result.repair and not result.only_blocks_lost:
            facts.append(("now dependent", listing(sets, _SHOWN_SETS)))
        return facts
    spare = plural(left - result.rank, "degree of freedom", "degrees of freedom")
    facts = [("runs left", f"{left:,}, with {spare} for error")]
    if result.lost and result.inflation < inf:
        most = f"standard errors have grown up to {fold_text(result.inflation)}"
        facts.append(("inflation", f"{figure_text(result.inflation)}: {most}"))
    if result.weak_terms:
        terms = (f"{term} ({fold_text(inflation)})" for term, inflation in result.weak_terms)
        facts.append(("weak terms", listing(terms, _SHOWN)))
    return [*facts, ("now essential", _named(result.essential, numbers))]


def _repair_facts(result: LostRuns, numbers: RunNumbers) -> list[Fact]:
    if not result.redo:
        return []
    count, others = len(result.redo), result.mend_with_any or result.useful
    label = "to regain them" if result.only_blocks_lost else "redo"
    facts = [(label, _runs(result.redo, numbers))]
    if len(others) > count:
        which = "any one" if count == 1 else f"some other sets of {count}"
        facts.append(("or else", f"{which} of runs {_named(others, numbers)}"))
    if result.repair and result.mend:
        also = _runs(result.mend, numbers)
        facts.append(("redo as well", f"{also}, or the design will be estimable but weak"))
    return facts


def _precision_table(stages: Mapping[str, Precision]) -> Table:
    is_mixture = any(stage.relative_d is not None for stage in stages.values())
    rows = [(label, stage.runs, *_figures(stage, is_mixture)) for label, stage in stages.items()]
    d = "relative D" if is_mixture else "D-efficiency"
    return Table(("", "runs", d, "A-efficiency", "I"), rows)


def _figures(stage: Precision, is_mixture: bool) -> tuple[str, str, str]:
    return (
        efficiency_text((stage.relative_d or 0.0) if is_mixture else stage.d),
        "" if stage.a is None else efficiency_text(stage.a),
        "" if stage.i is None else figure_text(stage.i),
    )


def _settings(label: str, numbers: Sequence[int], design: Design | None) -> list[Table]:
    if design is None:
        return []
    rows = [(number, *levels) for number, levels in zip(numbers[:_SHOWN], design, strict=False)]
    return [Table((label, *design.names), rows)]


def _remarks(result: LostRuns) -> list[str]:
    remarks = []
    if result.only_blocks_lost:
        options = " ".join(f"--nuisance {name}" for name in result.only_blocks_lost)
        remarks.append(f"To see how precise the other terms still are, add {options}")
    elif (result.terms or result.weak_terms) and result.advice and result.advice.X.design:
        remarks.append(_CODING)
    if quantities := _quantities_taken_as_categories(result):
        remarks.append(
            f"The default model gives each level of {listing(quantities)} its own effect. If the"
            " design was planned for another, name it, as in --model quadratic"
        )
    if not result.repair_is_smallest and not result.add:
        remarks.append("Fewer runs might repair the model, but there are too many sets to try.")
    if _is_beyond_repair(result) and result.advice is not None and not result.add:
        remarks += remedy_sentences(result.advice)
    return remarks


def _quantities_taken_as_categories(result: LostRuns) -> list[str]:
    """The lost terms that may be lost only because a table does not record its model."""
    X = None if result.advice is None else result.advice.X
    if X is None or X.design is None or X.model != "main" or not result.responses:
        return []
    if _is_beyond_repair(result) or result.only_blocks_lost:
        return []
    numeric = (f for f in X.design.factors if f.values and len(f.values) > 2 and not f.block)
    return [factor.name for factor in numeric if factor.name in result.lost_terms]


def _state(result: LostRuns) -> str:
    if result.only_blocks_lost:
        return f"only {listing(result.only_blocks_lost)} effects lost"
    if not result.estimable:
        return f"not estimable: {listing(result.lost_terms, 4)}"
    if result.weak:
        return f"weak: {listing((weak.term for weak in result.weak_terms), 4)}"
    return "estimable only through rounding" if _only_by_rounding(result) else "estimable"


def _by_response(result: LostRuns, numbers: RunNumbers) -> Summary:
    rows = [
        (
            name,
            listing(_numbered(own.lost, numbers), 8) or "none",
            _state(own),
            _figures(own.after, own.before.relative_d is not None)[0],
            figure_text(own.inflation),
            "" if own.repair is None else _named(own.redo, numbers),
        )
        for name, own in result.by_response.items()
    ]
    d = "D-efficiency" if result.before.relative_d is None else "relative D"
    tables = [Table(("response", "lost runs", "model", d, "inflation", "redo"), rows)]
    complete = f"{result.after.runs:,}; on those alone the model is {_state(result)}"
    facts = [_lost_fact(result, numbers), ("complete runs", complete)]
    advice = remedy_sentences(result.advice) if result.repair is None and result.advice else []
    return Summary(_headline_by_response(result), facts, tables, advice)


def _headline_by_response(result: LostRuns) -> str:
    """The headline where responses have lost different runs."""
    verdicts = result.by_response
    if _is_beyond_repair(result):
        return _headline(result)
    harmed = {name: own for name, own in verdicts.items() if own.redo and not own.only_blocks_lost}
    if result.add:
        action = f"add {plural(len(result.add), 'run')}"
    elif harmed:
        runs = {run for own in harmed.values() for run in own.redo}
        action = f"redo {plural(len(runs), 'run')}"
    else:
        action = "no run needs to be redone"
    if not harmed:
        apart = " apart from blocks" * any(own.only_blocks_lost for own in verdicts.values())
        return f"each response is still estimable by itself{apart}; {action}"
    broken = [name for name, own in harmed.items() if not own.estimable]
    weak = [name for name in harmed if name not in broken]
    states = [f"no longer estimable for {listing(broken)}"] * bool(broken)
    states += [f"weak for {listing(weak)}"] * bool(weak)
    return f"the model is {', and '.join(states)}; {action}"


def _with_addition(verdict: Summary, addition: Addition, numbers: RunNumbers) -> Summary:
    if not addition.rows:
        advice = "No new run is needed. --add M picks the M that would restore the most precision."
        return replace(verdict, remarks=[*verdict.remarks, advice])
    shown = addition.named_as(numbers)
    proof = "proved best for D" if addition.optimal else "the best found for D"
    added = ("add", f"candidate{'s' * (len(shown) > 1)} {listing(shown, _SHOWN)}: {proof}")
    stages = {"before the loss": addition.planned} if addition.planned is not None else {}
    stages |= {"the runs left": addition.without, "with the new runs": addition.precision}
    tables = [_precision_table(stages), *_settings("candidate", shown, addition.design)]
    remarks = [meaning_of_i(addition.region), *verdict.remarks]
    headline = verdict.headline
    if addition.weak:
        headline += ", though that leaves it weak"
        remarks.append(
            "With the new runs, a standard error is still over ten times what was planned. Add"
            " more, or offer candidates nearer to the runs that were lost."
        )
    elif addition.weak is None:
        remarks.append("The model is too large to check whether the new runs leave it weak.")
    return Summary(headline, [*verdict.facts, added], [*verdict.tables, *tables], remarks)
