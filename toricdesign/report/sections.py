"""The sections of a report, each as a list of pieces of HTML."""

from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from toricdesign.algebra.notation import binomial_text, variable_numbers
from toricdesign.analysis.aliasing.aliased_effects import AliasedEffects
from toricdesign.analysis.circuit_classes import CircuitClasses
from toricdesign.analysis.figures import efficiency_text, figure_text
from toricdesign.analysis.loss.loss_profile import LossProfile
from toricdesign.analysis.loss.random_fractions import Source
from toricdesign.analysis.shares import Obtained, Share, count_text, share_text
from toricdesign.bridges.m2.script import m2_script
from toricdesign.matroid.fields.arrays import has_radicals
from toricdesign.model.labelling import run_labels, run_names
from toricdesign.model.matrix import ModelMatrix
from toricdesign.repair.verdict import LostRuns
from toricdesign.report.findings import Findings, LeftOut
from toricdesign.report.loss_plots import draw_comparison, plot_importance, plot_loss_profile
from toricdesign.report.markup import beside, code, facts, folded, paragraph, picture, table
from toricdesign.runtime.summary import RunNumbers, Table, listing, plural
from toricdesign.wording.advice import advice_facts
from toricdesign.wording.blocks_and_units import subject
from toricdesign.wording.circuits import describe_circuit
from toricdesign.wording.precision import power_after_loss
from toricdesign.wording.report import error_structure, name_runs
from toricdesign.wording.shares import caution

_SHOWN_RUNS = 300
_SHOWN_COLUMNS = 60
_OPEN_RUNS = 20
_NARROW_COLUMNS = 6
_SHOWN_CLASSES = 40
_SHOWN_COCIRCUITS = 100
_OPEN_COCIRCUITS = 12
_MOST_SCRIPT_ENTRIES = 100_000


def left_out(part: LeftOut) -> list[str]:
    return [paragraph(f"Left out: {part.why.rstrip('.')}.", "left-out")]


def _robustness(found: Findings) -> str:
    share = found.rating._share
    at_least = "at least " * (share.method is Obtained.LOWER_BOUND)
    return at_least + "about " * (not share.exact) + _share(float(share)) + caution(share)


def _share(value: float) -> str:
    return f"{value:.1e}" if 0 < value < 0.001 else f"{value:.3f}"


def verdict(found: Findings) -> list[str]:
    X, profile = found.X, found.profile
    lead, *rest = found.verdict
    weak = found.needs_attention
    words = paragraph(lead, "lead") + "".join(paragraph(text, "point") for text in rest)
    cards = [("runs / parameters", f"{X.runs:,} / {X.parameters:,}")]
    if isinstance(profile, LossProfile):
        bound = "" if profile.breakdown_exact else "≤ "
        cards.append(("losses to break it", bound + plural(profile.breakdown, profile.unit)))
    if found.rating.relative_d is None:
        cards.append(("D-efficiency", efficiency_text(found.rating.d_efficiency)))
    else:
        cards.append(("relative D", efficiency_text(found.rating.relative_d)))
    rows = profile.precision_after_loss if isinstance(profile, LossProfile) else None
    if rows is not None and len(rows) > 1 and rows.has_random_blocks:  # D per run may rise.
        cards.append(("inflation, one lost", figure_text(rows[1].inflation)))
    elif rows is not None and len(rows) > 1:
        cards.append(("worst D, one lost", efficiency_text(rows.d_scale * rows[1].worst_d)))
    cards.append(("robustness", _robustness(found)))
    return [f'<div class="verdict{" weak" * weak}">{words}</div>', facts(cards, "cards")]


def lost_runs(X: ModelMatrix, verdict: LostRuns | LeftOut) -> list[str]:
    if isinstance(verdict, LeftOut):
        return left_out(verdict)
    summary = verdict.summary(run_names(X))
    remarks = [paragraph(remark, "aside") for remark in summary.remarks]
    return [facts(summary.facts), *map(table, summary.tables), *remarks]


def design(found: Findings) -> list[str]:
    X = found.X
    first = X.take(range(min(X.runs, _SHOWN_RUNS)))
    names = X.columns if first.design is None else first.design.names
    cells = first.array.tolist() if first.design is None else list(first.design)
    naming: dict[str, Any] = _naming_columns(X)
    if first.design is not None:
        places = (found.rating.random, X.plan and X.plan.unit_column)
        naming |= {x: first.design.column(x) for x in places if x and x not in names}
    rows = [
        (*(column[i] for column in naming.values()), *run[:_SHOWN_COLUMNS])
        for i, run in enumerate(cells)
    ]
    label = f"The {plural(X.runs, 'run')}"
    if X.runs > _SHOWN_RUNS:
        label = f"The first {_SHOWN_RUNS} of the {X.runs:,} runs"
    if len(names) > _SHOWN_COLUMNS:
        label += f", in the first {_SHOWN_COLUMNS} of {len(names):,} columns"
    described = X.describe()
    if first.design is not None:
        described.append(("terms", listing(dict.fromkeys(first.contrasts.terms), _SHOWN_COLUMNS)))
    described.append(("errors", error_structure(found.rating)))
    if "row" in naming and (labels := run_labels(X, X.run_numbers)) is not None:
        described.append(labels.fact())
    runs = table(Table((*naming, *names[:_SHOWN_COLUMNS]), rows))
    notes = [paragraph(f"Note: {note}", "aside") for note in (*X.notes, *X.warnings)]
    blocks = [facts(described) + "".join(notes), folded(label, runs, shown=X.runs <= _OPEN_RUNS)]
    return [beside(*blocks)] if len(names) <= _NARROW_COLUMNS else blocks


def _naming_columns(X: ModelMatrix) -> dict[str, RunNumbers]:
    """What the page calls each run, and beside that its row, if the two differ."""
    names = run_names(X)
    is_row = names is X.run_numbers or list(names) == list(X.run_numbers)
    return {"run": names} if is_row else {"run": names, "row": X.run_numbers}


def gaps(lost: LostRuns | LeftOut, aliases: AliasedEffects | LeftOut) -> list[str]:
    if isinstance(lost, LeftOut):
        return left_out(lost)
    parts = [paragraph(f"These terms cannot be estimated in full: {listing(lost.lost_terms, 60)}.")]
    if lost.dependencies:
        rows = [(listing(terms, _SHOWN_COLUMNS),) for terms in lost.dependencies[:_SHOWN_CLASSES]]
        parts.append(table(Table(("terms that depend on each other",), rows), prose=True))
    if isinstance(aliases, LeftOut):
        return parts + left_out(aliases)
    words = (
        "The table gives the share of the smaller models, with so many effects, that can be"
        " estimated. The effects in an aliased set cannot be told apart, but leave any one out and"
        f" the others can. Coding: {aliases.coding}."
    )
    shares, *sets = aliases.summary().tables
    tables = [table(shares), *(table(names, prose=True) for names in sets)]
    if aliases.samples:
        words += (
            f' Shares with "about" are estimates from {aliases.samples:,} random models, with 95%'
            f" intervals, and sets of over {aliases.aliased.max_support} effects are not listed."
        )
    return [*parts, paragraph(words), *tables]


def precision(X: ModelMatrix, profile: LossProfile) -> list[str]:
    rows = profile.precision_after_loss
    if rows is None:
        return left_out(LeftOut("the figures, since an exact inverse of this size would be slow"))
    words = (
        f"For each number of lost {profile.noun(2)}, the table has how many losses are fatal, and"
        " how precise the remaining runs are at worst and on average. A fatal loss makes the model"
        " inestimable, and counts as an efficiency of 0. An inflation over 100 leaves the design"
        " weak: some standard error has then grown more than tenfold."
    )
    remarks = paragraph(" ".join(rows.remarks(run_names(X))), "aside")
    return [paragraph(words), table(rows.table(run_names(X))), remarks]


def power(profile: LossProfile) -> list[str]:
    """Nothing if no term can be tested, as for a raw matrix."""
    if (rows := profile.precision_after_loss) is None:
        return []
    tables, remarks = power_after_loss(rows)
    if not tables:
        return list(map(paragraph, remarks))
    words = (
        f"{remarks[0]} The table has each term's power as planned, and its least power when"
        f" {profile.noun(2)} are lost. A common aim is 0.8."
    )
    parts = [paragraph(words), *map(table, tables)]
    if profile._freedom is not None and profile._aliasing is not None:
        advice = advice_facts(profile._freedom, profile._aliasing)
        parts += (paragraph(f"{label.capitalize()}: {text}.") for label, text in advice)
    return parts + [paragraph(" ".join(remarks[1:]), "aside")] * (len(remarks) > 1)


def losses(profile: LossProfile) -> list[str]:
    how = (
        "Every share is counted exactly."
        if profile.exact
        else f"There are too many ways to count, so each share is an estimate from up to"
        f" {profile.samples:,} random losses, with its 95% interval."
    )
    words = (
        f"For each number of lost {profile.noun(2)}, this is the share of the ways to lose them"
        f" that leave the model estimable. {how}"
    )
    plot = picture(plot_loss_profile(profile), "The share still estimable, by runs lost")
    chances = table(profile.survival_table())
    return [paragraph(words), beside(plot + chances, table(profile.loss_table()))]


def critical_runs(X: ModelMatrix, profile: LossProfile) -> list[str]:
    if profile.essential:
        words = f"Essential: {name_runs(X, profile.essential)}. The model needs each one."
    elif profile.worst_groups is not None:
        groups = f"{profile.lose_by} {listing(profile.worst_groups)}"
        words = f"No single run is essential. A fatal loss is that of {groups}."
    else:
        proved = "A smallest" if profile.breakdown_exact else "The smallest known"
        words = (
            f"No single run is essential. {proved} loss that makes the model inestimable is that of"
            f" {name_runs(X, profile.worst_runs)}."
        )
    parts = [paragraph(words)]
    rows = profile.precision_after_loss
    if rows is not None and (weak := rows.first_weak) is not None:
        runs = name_runs(X, weak.inflation_runs)
        parts.append(paragraph(f"Guard {runs} in any case: that loss would leave the design weak."))
    if profile.nuisance or profile.lose_by is not None:
        return parts
    if profile.importance:
        meaning = (
            "A run's importance is the share of the smallest workable sets of runs that hold it."
            " Guard the most important runs best. One at 100% is essential."
        )
    else:
        parts += left_out(LeftOut("each run's importance, which would take too long to count"))
        meaning = (
            "Leverage stands in for it: the weight that a run's own response has in its fitted"
            " value. A run at 100% is essential."
        )
    if not (profile.importance or profile.leverage):
        return parts
    plot = picture(plot_importance(profile, numbers=run_names(X)), "How much each run matters")
    groups = table(profile.importance_table(run_names(X)), prose=True)
    return [*parts, paragraph(meaning), beside(plot, groups)]


def smallest_cocircuits(X: ModelMatrix, cocircuits: list[tuple[int, ...]] | LeftOut) -> list[str]:
    if isinstance(cocircuits, LeftOut):
        return left_out(cocircuits)
    count, size = len(cocircuits), len(cocircuits[0])
    words = (
        "A cocircuit is a set of runs whose loss is fatal, though that of any part of it is not."
        f" The smallest have {plural(size, 'run')}, and there {'is' if count == 1 else 'are'}"
        f" {count:,} of that size. Do not put all the runs of one in the same batch or day."
    )
    numbers = run_names(X)
    rows = [(listing((numbers[i] for i in runs), size),) for runs in cocircuits[:_SHOWN_COCIRCUITS]]
    label = "The smallest cocircuits" + f": the first {len(rows)}" * (count > len(rows))
    listed = table(Table(("runs",), rows), prose=True)
    return [paragraph(words), folded(label, listed, shown=count <= _OPEN_COCIRCUITS)]


def comparison(found: Findings) -> list[str]:
    X, rating, fractions = found.X, found.rating, found.fractions
    parts = [
        paragraph(
            f"Robustness is the share of the sets of {plural(X.parameters, 'run')}, one for each"
            f" parameter, that can still estimate {subject(rating.nuisance)}."
            f" {_how_robust(rating._share) * rating.estimable}"
            " D-efficiency measures precision with no run lost. Among designs for one model, higher"
            " is better for both."
        )
    ]
    if isinstance(fractions, LeftOut):
        return parts + left_out(LeftOut(f"the random fractions, as {fractions.why}"))
    rows = [("this design", _robustness(found), efficiency_text(rating.d_efficiency))]
    about = "" if fractions.exact else "about "
    for label, at in (("best random", 100), ("median random", 50), ("worst random", 0)):
        share_at = np.percentile(fractions.robustness, at)
        efficiency_at = np.percentile(fractions.d_efficiency, at)
        rows.append((label, about + _share(share_at), f"{efficiency_at:.4g}"))
    able = sum(other.rank == other.parameters for other in fractions.ratings)
    source = (
        f"The {len(fractions.ratings)} random fractions of {plural(X.runs, 'run')} were drawn from"
        f" {_source(X, fractions.source)}. Of those, {able} can estimate the model."
    )
    plot = picture(
        draw_comparison(rating, fractions),
        "Robustness against D-efficiency, for this design and for random fractions",
    )
    figures = table(Table(("", "robustness", "D-efficiency"), rows)) + paragraph(source, "aside")
    return [*parts, beside(plot, figures)]


def _how_robust(share: Share) -> str:
    if share.exact:
        return f"Here it is {count_text(share.count)} of {count_text(share.subsets or 0)}, counted."
    low, high = (share_text(Fraction(end)) for end in share.bounds)
    at_least = "at least about " * (share.method is Obtained.LOWER_BOUND)
    return (
        f"Here it is {at_least}{share_text(share.value)}{caution(share)}, an estimate from"
        f" {share.samples:,} random draws, with a 95% interval of {low} to {high}."
    )


def _source(X: ModelMatrix, source: Source) -> str:
    if X.plan is not None and source in (Source.FEASIBLE, Source.WHOLE):
        return "the plan's candidates"
    if source is Source.FEASIBLE:
        return "the runs that meet the constraints"
    if source is Source.WHOLE:
        return f"the {X.whole.runs:,} runs that it was taken from"
    repeats = ", with repeats" * (source is Source.GRID_WITH_REPEATS)
    return f"all combinations of its factors' levels{repeats}"


def circuits(found: Findings) -> list[str]:
    X, classes = found.X, found.classes
    meaning = paragraph(
        "A circuit is a set of runs whose rows of the model matrix are linearly dependent, with"
        f" none to spare. A set of {plural(X.parameters, 'run')} estimates the model just when it"
        " holds no circuit, so small circuits do the most harm."
    )
    if isinstance(classes, LeftOut):
        return [meaning, *left_out(classes)]
    most = classes.representatives.max_support
    scope = "" if most is None else f" of at most {most} runs"
    larger = [] if most is None else left_out(LeftOut("larger circuits, which would take too long"))
    if not classes.count:
        return [meaning, paragraph(f"This design has no circuit{scope}."), *larger]
    words = (
        f"This design has {plural(classes.count, 'circuit')}{scope}. Its group of symmetries, of"
        f" order {classes.group_order:,}, leaves {plural(classes.orbits, 'class', 'classes')}, with"
        f" {plural(classes.patterns, 'pattern')} of coefficients."
    )
    if classes.orbits > _SHOWN_CLASSES:
        words += f" The first {_SHOWN_CLASSES} classes are shown, the smallest circuits first."
    return [meaning, paragraph(words), *larger, *_class_table(X, classes)]


def _class_table(X: ModelMatrix, classes: CircuitClasses) -> list[str]:
    """The first circuit of each class, and a key. Only one of integers has a binomial."""
    shown = list(islice(classes.representatives, _SHOWN_CLASSES))
    if has_radicals(X.array):
        heading = "the first, as a sum of [runs]"
        supports = ([i for i, x in enumerate(circuit) if x] for circuit in shown)
        texts = [
            describe_circuit(support, filter(None, circuit), run_names(X))
            for support, circuit in zip(supports, shown, strict=True)
        ]
        key = "The rows of these runs, each times its coefficient, add up to zero."
    else:
        heading, numbers = "binomial of the first", variable_numbers(X)
        texts = [binomial_text(circuit, numbers) for circuit in shown]
        variable = "run" if list(numbers) == list(run_names(X)) else "row"
        key = (
            f"In a binomial, x{numbers[0]} stands for {variable} {numbers[0]}. The rows of the runs"
            " on each side, each taken as often as its power, have the same sum."
        )
    rows = [
        (sum(map(bool, circuit)), f"{size:,}", text)
        for circuit, size, text in zip(shown, classes.sizes, texts, strict=False)
    ]
    return [table(Table(("runs", "circuits", heading), rows), prose=True), paragraph(key, "aside")]


def reproduction(found: Findings, command: str) -> list[str]:
    X = found.X
    parts = [paragraph("This page was made by:"), code(command)]
    if X.array.size > _MOST_SCRIPT_ENTRIES:
        why = "the Macaulay2 scripts, which would be very long. The command m2 writes them"
        return parts + left_out(LeftOut(why))
    whole = not isinstance(found.classes, LeftOut) and not found.classes.representatives.max_support
    words = (
        "These scripts compute the circuits and the robustness again, with nothing but Macaulay2."
        " Save one to a file, and run M2 --script FILE."
    )
    if not (whole and found.rating.exact):
        words += " On a design this large, they may not finish."
    if found.estimand.nuisance:
        words += " They count the subsets that estimate every term, the nuisance terms too."
    tasks = ("circuits", "robustness")
    scripts = (folded(f"Macaulay2 script: {t}", code(m2_script(X, task=t))) for t in tasks)
    return [*parts, paragraph(words), *scripts]
