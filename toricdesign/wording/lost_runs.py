"""The verdict on lost runs, in words and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from toricdesign.analysis.figures import efficiency_text, figure_text, fold_text
from toricdesign.analysis.rank_advice import rounded_loss_warning
from toricdesign.design.design import Design
from toricdesign.repair.blocks import NewBlocking
from toricdesign.repair.verdict import Addition, LostRuns, NewBlocks, NextSheet, Precision
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural
from toricdesign.selection.request import Goal
from toricdesign.wording.assumed import with_model_source, with_other_verdicts
from toricdesign.wording.blocks_and_units import blocking_facts, subject
from toricdesign.wording.power import power_words
from toricdesign.wording.precision import meaning_of_i
from toricdesign.wording.rank import ONLY_BY_ROUNDING, remedy_sentences

_SHOWN = 30
_SHOWN_SETS = 3
_CODING = "Terms are taken with contrasts that sum to zero, and numeric factors centred."
_PER_RUN = (
    "D- and A-efficiency are figures per run. Runs in one random block share part of their error,"
    " so these figures can rise when some of them are lost. No estimate has become more precise:"
    " judge the loss by the inflation, I and the power."
)
_NO_REDO = "no run needs to be redone"
_STILL_WEAK = ", though that leaves it weak"

Fact = tuple[str, str]


def summary(result: LostRuns, numbers: RunNumbers) -> Summary:
    """One verdict, or where responses have lost different runs, one for each."""
    words = (_by_response if _responses_differ(result) else _one_verdict)(result, numbers)
    words = replace(words, facts=[*words.facts, *blocking_facts(result)])
    if result.addition is not None:
        words = _with_addition(words, result, result.addition, numbers)
    if result.add or result.to_redo:
        words = replace(words, remarks=[*words.remarks, *_where_runs_are_made(result)])
    if result.sheet is not None:
        words = _with_sheet(words, result, result.sheet)
    return words


def headline(result: LostRuns) -> str:
    """The state of the model and what to do, where that model came from, and other verdicts."""
    state, action = _state_and_action(result)
    is_in_doubt = not result.to_redo and any(x.verdict.to_redo for x in result.other_verdicts)
    if is_in_doubt and not result.add:
        action = ""
    own = with_model_source(_clause(state, action), result.X)
    others = (
        (x.alternative, _clause(*_state_and_action(x.verdict))) for x in result.other_verdicts
    )
    return with_other_verdicts(own, others)


def _clause(state: str, action: str) -> str:
    return f"{state}; {action}" if action else state


def _responses_differ(result: LostRuns) -> bool:
    return len({own.lost for own in result.verdicts}) > 1


def _one_verdict(result: LostRuns, numbers: RunNumbers) -> Summary:
    facts = [*_lost_facts(result, numbers), *_state_facts(result, numbers)]
    tables: list[Table] = []
    remarks = _remarks(result)
    if result.before.d and not result.add:
        stages = {"before the loss": result.before, "after it": result.after}
        if result.new_blocks is not None:
            stages["once redone"] = result.new_blocks.precision
        elif result.repaired is not None and not result.only_blocks_lost:
            stages["once redone"] = result.repaired
        tables, meanings = _precision_words(stages, result.region)
        remarks = [*meanings, *remarks]
    if not result.add:
        facts += _repair_facts(result, numbers) + _suggestion_facts(result, numbers)
        tables += _settings_to_redo(result.advised, numbers)
    return Summary(headline(result), facts, tables, remarks)


def _settings_to_redo(result: LostRuns, numbers: RunNumbers) -> list[Table]:
    blocking, new = result.blocking, result.new_blocks
    if blocking is None or new is None:
        return _settings("redo run", _numbered(result.redo, numbers), result.repair_design)
    settings = blocking.treatments.take(new.rows)
    tables = _settings("redo run", _numbered(new.rows, numbers), settings)
    return _with_new_blocks(tables, blocking, new.sizes)


def _with_new_blocks(
    tables: list[Table], blocking: NewBlocking, sizes: Sequence[int]
) -> list[Table]:
    """Tables of runs, with a first column for the new block of each."""
    heading, labels = f"new {blocking.column}", blocking.new_labels(sizes)[blocking.column]
    return [
        Table((heading, *x.header), [(a, *row) for a, row in zip(labels, x.rows, strict=False)])
        for x in tables
    ]


def _in_new_blocks(result: LostRuns, sizes: Sequence[int]) -> str:
    if result.blocking is None or not sizes:
        return ""
    noun = result.blocking.noun
    return f" in a new {noun}" if len(sizes) == 1 else f" in {len(sizes)} new {noun}s"


def _where_runs_are_made(result: LostRuns) -> list[str]:
    """What is assumed of the blocks and the units of the runs to redo or add."""
    remarks = [_new_units_remark(result)] if result.has_units else []
    if result.blocking is not None and (result.add or result.new_blocks):
        return [_new_blocks_remark(result.blocking), *remarks]
    if result.random or (result.nuisance and not result.has_units):
        return ["It is assumed that each run can be redone in its own block.", *remarks]
    return remarks


def _new_units_remark(result: LostRuns) -> str:
    remark = "A unit is used only once, so each of these runs needs a new one."
    if result.X.plan is None or not (covariates := result.X.plan.covariates):
        return remark
    return (
        f"{remark} The figures assume that it has the {listing(covariates)} shown. Enter its true"
        " values in the run sheet. If you have the new units already, search with --units and"
        " --done chooses their treatments."
    )


def _new_blocks_remark(blocking: NewBlocking) -> str:
    noun, size = blocking.noun, plural(blocking.size, "run")
    remark = (
        f"It is assumed that a {noun} which is finished can take no more runs, and that a new one"
        f" holds at most {size}"
    )
    if blocking.constant:
        remark += f", with one setting of {listing(blocking.constant)}"
    if blocking.fixed:
        remark += ". A new fixed block has an effect of its own, which takes one run to estimate"
    return f"{remark}."


def _suggestion_facts(result: LostRuns, numbers: RunNumbers) -> list[Fact]:
    """The state of the suggested model, if it differs, and the runs that it needs."""
    advised = result.advised
    if advised is result:
        return []
    state = ("suggested model", f"{advised.model}, which is {_state(advised)}")
    if not _responses_differ(advised):
        return [state, *_repair_facts(advised, numbers, "redo for it")]
    needs = _named(advised.to_redo, numbers)
    return [("suggested model", str(advised.model)), ("redo for it", needs)]


def _state_and_action(result: LostRuns) -> tuple[str, str]:
    """The state of the model, and what to do about it. That is empty if no redone run can help."""
    if _responses_differ(result) and not _is_beyond_repair(result):
        return _state_and_action_by_response(result)
    model = subject(result.nuisance)
    if result.repair is None and not result.add:
        return f"{model} is not estimable, and would not be with every run redone", ""
    if result.add:
        action = _adding(result)
    elif result.only_blocks_lost:
        action = f"{_NO_REDO} unless they matter"
    elif result.new_blocks is not None:
        action = _redoing(result, result.new_blocks)
    else:
        action = f"redo {plural(len(result.redo), 'run')}"
        if result.repair and result.mend:
            action += f", or {len(result.repair) + len(result.mend)} so that it is not weak"
    if result.only_blocks_lost:
        blocks = listing(result.only_blocks_lost)
        return f"only {blocks} effects were lost, and the other terms are estimable", action
    if not result.estimable:
        return f"{model} is {'no longer' if result.before.d else 'not'} estimable", action
    if result.weak:
        growth = f"a standard error has grown {fold_text(result.inflation)}"
        return f"{model} is estimable, but weak: {growth}", action
    if _only_by_rounding(result):
        return f"{model} is {ONLY_BY_ROUNDING}", ""
    return f"{model} is still estimable", action if result.add else _NO_REDO


def _adding(result: LostRuns) -> str:
    assert result.addition is not None
    runs, sizes = plural(len(result.addition.rows), "run"), result.addition.block_sizes
    return f"add {runs}{_in_new_blocks(result, sizes)}{_STILL_WEAK * bool(result.still_weak)}"


def _redoing(result: LostRuns, new: NewBlocks) -> str:
    runs = plural(len(new.rows), "run")
    return f"redo {runs}{_in_new_blocks(result, new.sizes)}{_STILL_WEAK * new.weak}"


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


def _lost_facts(result: LostRuns, numbers: RunNumbers) -> list[Fact]:
    if result.marks == ("empty",):
        origin = f" (empty cells in {listing(result.responses)})"
    else:
        marks = listing(("empty cells" if x == "empty" else x for x in result.marks), 6)
        origin = f" (marked by: {marks})" if marks else ""
    facts = [("lost runs", _named(result.lost, numbers) + origin)]
    if (blocking := result.blocking) is not None and (whole := result.lost_blocks):
        label = f"lost {blocking.noun}{'s' * (len(whole) > 1)}"
        facts.append((label, f"every run of {blocking.column} {listing(whole, _SHOWN)}"))
    return facts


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
    facts.append(("now essential", _named(result.essential, numbers)))
    if result.advice is not None and not result.nuisance and (loss := result.advice.rounded_loss):
        kept = sorted(set(range(result.runs)).difference(result.lost))
        facts.append(("but", rounded_loss_warning(loss, _numbered(kept, numbers))))
    return facts


def _repair_facts(result: LostRuns, numbers: RunNumbers, label: str = "redo") -> list[Fact]:
    if result.new_blocks is not None:
        return _new_block_facts(result, result.new_blocks, numbers, label)
    if not result.redo:
        return []
    count, others = len(result.redo), result.mend_with_any or result.useful
    facts = [("to regain them" if result.only_blocks_lost else label, _runs(result.redo, numbers))]
    if len(others) > count:
        which = "any one" if count == 1 else f"some other sets of {count}"
        facts.append(("or else", f"{which} of runs {_named(others, numbers)}"))
    if result.repair and result.mend:
        also = _runs(result.mend, numbers)
        facts.append(("redo as well", f"{also}, or the design will be estimable but weak"))
    return facts


def _new_block_facts(
    result: LostRuns, new: NewBlocks, numbers: RunNumbers, label: str = "redo"
) -> list[Fact]:
    facts = [(label, _runs(new.rows, numbers) + _in_new_blocks(result, new.sizes))]
    if again := sorted(set(new.rows).difference(result.lost)):
        why = "not lost, but needed to compare the new block with the old ones"
        facts.append(("repeated", f"{_runs(again, numbers)}: {why}"))
    if len(result.to_redo) < len(new.rows) or new.weak:
        own = _runs(result.to_redo, numbers)
        facts.append(("or else", f"{own}, if the old blocks can still take runs"))
    return facts


def _precision_words(stages: Mapping[str, Precision], region: str) -> tuple[list[Table], list[str]]:
    """The tables of precision and of power at each stage, and what their figures mean."""
    tables, remarks = power_words({label: stage.power for label, stage in stages.items()})
    return [_precision_table(stages), *tables], [meaning_of_i(region), *remarks]


def _precision_table(stages: Mapping[str, Precision]) -> Table:
    is_mixture = any(stage.relative_d is not None for stage in stages.values())
    rows = [
        (label, x.runs, *_figures(x, is_mixture), x.pure_error_df, x.lack_of_fit_df)
        for label, x in stages.items()
    ]
    d = "relative D" if is_mixture else "D-efficiency"
    return Table(("", "runs", d, "A-efficiency", "I", "pure error df", "lack of fit df"), rows)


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
    remarks, before, after = [], result.before, result.after
    has_risen = after.d > before.d or (after.a or 0) > (before.a or inf)
    if has_risen and result.blocking is not None and result.blocking.random:
        remarks.append(_PER_RUN)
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
    X = result.X
    if X.design is None or X.model_source != "assumed" or not result.responses:
        return []
    if _is_beyond_repair(result) or result.only_blocks_lost or result.advised is not result:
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
            "" if own.repair is None else _named(sorted({*own.redo, *own.mend}), numbers),
        )
        for name, own in result.by_response.items()
    ]
    d = "D-efficiency" if result.before.relative_d is None else "relative D"
    tables = [Table(("response", "lost runs", "model", d, "inflation", "redo"), rows)]
    complete = f"{result.after.runs:,}; on those alone the model is {_state(result)}"
    facts = [*_lost_facts(result, numbers), ("complete runs", complete)]
    if not result.add:
        if result.new_blocks is not None:
            facts += _new_block_facts(result, result.new_blocks, numbers)
        facts += _suggestion_facts(result, numbers)
    advice = remedy_sentences(result.advice) if result.repair is None and result.advice else []
    return Summary(headline(result), facts, tables, advice)


def _state_and_action_by_response(result: LostRuns) -> tuple[str, str]:
    """The same, where responses have lost different runs."""
    verdicts = result.by_response
    harmed = {name: own for name, own in verdicts.items() if own.to_redo}
    if result.add:
        action = _adding(result)
    elif result.new_blocks is not None:
        action = _redoing(result, result.new_blocks)
    else:
        action = f"redo {plural(len(result.to_redo), 'run')}" if harmed else _NO_REDO
    if not harmed:
        apart = " apart from blocks" * any(own.only_blocks_lost for own in verdicts.values())
        return f"each response is still estimable by itself{apart}", action
    broken = [name for name, own in harmed.items() if not own.estimable]
    weak = [name for name in harmed if name not in broken]
    states = [f"no longer estimable for {listing(broken)}"] * bool(broken)
    states += [f"weak for {listing(weak)}"] * bool(weak)
    return f"the model is {', and '.join(states)}", action


def _with_addition(
    verdict: Summary, result: LostRuns, addition: Addition, numbers: RunNumbers
) -> Summary:
    if not addition.rows:
        advice = "No new run is needed. --add M picks the M that would restore the most precision."
        return replace(verdict, remarks=[*verdict.remarks, advice])
    shown = addition.named_as(numbers)
    proof = f"{'proved best' if addition.optimal else 'the best found'} for {_aim(addition.goal)}"
    added = ("add", f"candidate{'s' * (len(shown) > 1)} {listing(shown, _SHOWN)}: {proof}")
    stages = {"before the loss": addition.planned} if addition.planned is not None else {}
    stages |= {"the runs left": addition.without, "with the new runs": addition.precision}
    settings = _settings("candidate", shown, addition.design)
    if result.blocking is not None:
        settings = _with_new_blocks(settings, result.blocking, addition.block_sizes)
    tables, remarks = _precision_words(stages, addition.region)
    tables, remarks = [*tables, *settings], [*remarks, *verdict.remarks]
    if addition.weak:
        remarks.append(
            "With the new runs, a standard error is still over ten times what was planned. Add"
            " more, or offer candidates nearer to the runs that were lost."
        )
    elif addition.planned is None:
        remarks.append(
            "The candidates lack a level that a lost run had. So the figures leave that level out,"
            " and it was not checked whether the new runs leave the design weak."
        )
    elif addition.weak is None:
        remarks.append("The model is too large to check whether the new runs leave it weak.")
    return Summary(verdict.headline, [*verdict.facts, added], [*verdict.tables, *tables], remarks)


def _aim(goal: Goal) -> str:
    if not goal.lose:
        return goal.criterion
    which = "on average over the losses" if goal.average else "after the worst loss"
    return f"{goal.criterion} {which} of {plural(goal.lose, 'more run')}"


def _with_sheet(words: Summary, result: LostRuns, sheet: NextSheet) -> Summary:
    if not sheet.to_do:
        if _is_beyond_repair(result.advised):
            why = "redoing runs would not help. Name another model, or offer --candidates"
        else:
            why = "there is no run to redo. --add M would choose M new ones"
        return replace(words, remarks=[*words.remarks, f"{sheet.path} was not written: {why}."])
    runs = f"run{'s' * (len(sheet.to_do) > 1)} {listing(sheet.to_do, _SHOWN)}"
    others = "" if sheet.has_results else ", and those of the runs that succeeded"
    remarks = [
        f"{sheet.path} holds the whole experiment. Enter the results of {runs} in its empty"
        f" cells{others}. Then give it to lost, with no option."
    ]
    if result.advised is not result and not result.add:
        remarks.append(f"Its plan has the suggested model, {result.advised.model}.")
    facts = [*words.facts, ("written to", f"{sheet.path}, with {runs} to do")]
    return replace(words, facts=facts, remarks=[*words.remarks, *remarks])
