"""Words for the results of `search`, `pareto_front`, `order` and `simulate`."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import TYPE_CHECKING, Any, NamedTuple

from toricdesign.analysis.figures import efficiency_text, figure_text
from toricdesign.model.exploring import is_continuous
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.labels import counted, label_order
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing, plural
from toricdesign.selection.criteria.protocol import Shortfall
from toricdesign.selection.request import Goal
from toricdesign.selection.results.selection import Selection, Stopped
from toricdesign.selection.results.sizes import SizeStudy
from toricdesign.wording import breakdown
from toricdesign.wording.advice import advice_facts
from toricdesign.wording.assumed import with_model_source
from toricdesign.wording.criteria import after_loss, words_for
from toricdesign.wording.rank import ONLY_BY_ROUNDING
from toricdesign.wording.refining import gain_remark, settings_remark
from toricdesign.wording.shares import in_cell

if TYPE_CHECKING:
    from toricdesign.selection.cloud import Cloud
    from toricdesign.selection.pareto import ParetoFront
    from toricdesign.selection.run_order import RunOrder
    from toricdesign.selection.simulate import Simulation

ORDER_WARNING = (
    "This order replaces randomisation: a drift over time can be confounded with the effects."
    " Use it only if the experiment may be stopped early."
)
_ESTIMATE_MARK = "A figure marked ~ is an estimate."
_STOPPED = {
    Stopped.TIME: "The proof could not be finished within the time limit.",
    Stopped.LIMITS: "The proof could not be finished within the limits of memory and arithmetic.",
    Stopped.INTERRUPT: "The search was interrupted.",
}
_SHOWN_CLASSES = 20
_SHOWN_COLUMNS = 30


def _levels_of(matrix: ModelMatrix) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """The names and the rows that show runs to a person: levels, or a raw matrix's entries."""
    if matrix.design is not None:
        return matrix.design.names, list(matrix.design)
    return matrix.columns[:_SHOWN_COLUMNS], matrix.array[:, :_SHOWN_COLUMNS].tolist()


def _with_model(headline: str, matrix: ModelMatrix, numbers: RunNumbers) -> str:
    """In Python, a headline that says where the model came from. Every command adds that itself."""
    return with_model_source(headline, matrix) if counted(numbers) is INDICES else headline


# One fraction


def selection(result: Selection, numbers: RunNumbers) -> Summary:
    words, figures = words_for(result), result._figures
    places = result._chosen.request.places
    where = (
        ""
        if places is None
        else f" {'in' if places.are_blocks else 'on'} {plural(places.count, places.noun)}"
    )
    headline = f"{plural(result.n, 'run')}{where} with {words.phrase()}: {words.verdict()}"
    if result.matrix.warnings:
        headline += f", but {ONLY_BY_ROUNDING}"
    headline = _with_model(headline, result.matrix, numbers)
    facts = [
        *_assumed(result, with_sizes=True),
        ("D-efficiency", efficiency_text(result.d_efficiency)),
    ]
    if figures.relative_d is not None:
        among = "the candidates sampled" if result._circumstances.sampled else "the candidates"
        facts.append(("relative D", f"{figures.relative_d}% of the best weighting of {among}"))
    facts += [breakdown.verdict(figures.breakdown), *words.robustness_facts()]
    facts += advice_facts(figures.freedom, figures.aliasing)
    facts.append(("method", f"{result.method}, seed {result.seed}"))
    own, precision = _run_numbers(result, numbers), figures.precision
    power_tables, on_power = _power(result)
    tables = [*([precision.table(own)] if precision else []), _runs(result, own, numbers)]
    tables += [*power_tables, *_classes(result, numbers)]
    closing = [*result.remarks, *(precision.remarks(own) if precision else []), *on_power]
    return Summary(headline, facts, tables, closing, "candidate")


def _assumed(result: Selection, *, with_sizes: bool) -> list[tuple[str, str]]:
    """Labelled facts on the blocks or units, and on what is not judged or not at risk."""
    request, facts = result._chosen.request, []
    if (places := request.places) is not None and places.are_blocks:
        sizes = places.sizes if with_sizes else places.sizes[-1:]
        said = f"of {sizes[0]} runs" if len(set(sizes)) == 1 else f"of {listing(sizes)} runs"
        if places.variance_ratio is None:
            facts.append(("fixed blocks", f"{said}; only comparisons within a block count"))
        else:
            said += f", assuming a variance ratio of {float(places.variance_ratio):g}"
            facts.append(("whole plots" if places.constant else "random blocks", said))
        if places.constant:
            facts.append(("hard to change", listing(places.constant)))
    elif places is not None:
        facts.append(("units", f"one run each, given their {listing(places.constant)}"))
    if request.nuisance:
        facts.append(("nuisance", f"{listing(request.nuisance)}: allowed for, and not judged"))
    if request.at_risk == "new":
        facts.append(("at risk", "only the runs that are not done yet"))
    return facts


def _power(result: Selection) -> tuple[list[Table], list[str]]:
    """The power before and after the worst loss, which is that of one run if none was named."""
    if not result._shows_power or not (powers := result._figures.powers):
        return [], []
    from toricdesign.wording.power import power_words

    lost, columns = result.lose or 1, {"no loss": powers[0]}
    if lost < len(powers):
        columns[f"worst loss of {plural(lost, result._chosen.request.lost_noun)}"] = powers[lost]
    return power_words(columns)


def _least_power(result: Selection, lost: int) -> str:
    from toricdesign.wording.power import power_text

    powers = result._figures.powers
    if lost < len(powers):
        return power_text(powers[lost].least, powers[lost].exact) if powers[lost] else ""
    return "0" if lost >= result.breakdown else "unknown"


def _power_asked(result: Selection) -> str:
    request = result._chosen.request
    loss = f" after the worst loss of {plural(result.lose or 0, request.lost_noun)}"
    return f"a power of {request.power:g} for every term{loss if result.lose else ''}"


def _run_numbers(result: Selection, numbers: RunNumbers) -> RunNumbers:
    """What each chosen run is called: its number in the run sheet, or else its position."""
    if result.sheet_numbers is not None:
        return result.sheet_numbers
    first = 0 if counted(numbers) is INDICES else 1
    return range(first, first + result.n)


def _candidates(result: Selection, rows: Sequence[int], numbers: RunNumbers) -> list[object]:
    """What some candidates are called. A run that was done and is no candidate gets a dash."""
    return [numbers[row] if row < result._chosen.candidate_count else "-" for row in rows]


def _runs(result: Selection, own: RunNumbers, numbers: RunNumbers) -> Table:
    names, levels = _levels_of(result.matrix)
    candidates = _candidates(result, result.selected, numbers)
    chosen, places = result._chosen, result._chosen.request.places
    header = ["run", "candidate", *names]
    rows = [[*row, *run] for *row, run in zip(own, candidates, levels, strict=True)]
    if places is not None:
        header.insert(0, places.column)
        rows = [[places.label(x), *row] for x, row in zip(chosen.places or (), rows, strict=True)]
    if result.kept:
        header.append("status")
        rows = [[*row, status] for row, status in zip(rows, chosen.statuses, strict=True)]
    order = sorted(range(result.n), key=lambda run: label_order(own[run]))
    return Table(header, [tuple(rows[run]) for run in order])


def _classes(result: Selection, numbers: RunNumbers) -> list[Table]:
    if result.optimal_fractions is None:
        return []
    shown = [_candidates(result, f, numbers) for f in result.optimal_fractions[:_SHOWN_CLASSES]]
    title = f"{plural(len(result.optimal_fractions), 'optimal fraction')} up to symmetry"
    if len(shown) < len(result.optimal_fractions):
        title += f"; the {len(shown)} most D-efficient"
    rows = [(k, ", ".join(map(str, runs))) for k, runs in enumerate(shown, 1)]
    return [Table(("class", "candidates"), rows, title)]


def remarks(result: Selection) -> Iterator[str]:
    """What a user should know before running the fraction."""
    known, lose = result._circumstances, result.lose
    if known.no_survivor is not None:
        message = known.no_survivor.message()
        yield message[0].upper() + message[1:] + _what_it_is_instead(result)
    if known.another_survives:
        yield f"Another fraction survives every loss of {lose}: --survive {lose} insists on that."
    request = result._chosen.request
    if request.power is not None and not request.is_range:
        verdict = "keeps" if result._keeps_power else "does not keep"
        yield (
            f"This fraction {verdict} {_power_asked(result)}: the least is"
            f" {_least_power(result, lose or 0)}. With a range of n, --power names the least n."
        )
    if is_continuous(request.matrix):
        yield settings_remark(request.matrix)
    elif known.sampled:
        count = plural(result._figures.candidates.runs, "candidate")
        near = ", and then on neighbours of the best runs" if known.left_sample else ""
        yield f"The search worked on a random sample of {count}{near}."
    if known.stopped is not None:
        yield _STOPPED[known.stopped]
    if known.failed_again is not None:
        points = listing((f"({', '.join(map(str, run))})" for run in known.failed_again), 4)
        yield (
            f"The new runs include {points}, where an earlier run has no response. If a point"
            " cannot be run, rule it out with --where or --exclude."
        )
    yield from words_for(result).remarks()
    if lose is not None and not request.is_range and known.stopped is not Stopped.INTERRUPT:
        from toricdesign.selection.refining import possible_gain

        if (gain := possible_gain(request, result)) is not None:
            yield gain_remark(gain)


def _what_it_is_instead(result: Selection) -> str:
    """What a fraction that does not survive its loss was chosen for."""
    if result._rated.shortfall is Shortfall.FATAL:
        return f" This one has the fewest fatal losses{'' if result.optimal else ' found'}."
    if result._rated.shortfall is Shortfall.TOO_FEW_RUNS and result._chosen.request.is_plain:
        spare = result.n - result.matrix.parameters
        aim = f"the loss of {plural(spare, 'run')}" if spare else "precision with nothing lost"
        return f" This one is chosen for {aim}."
    return ""


# A range of sizes


def label(study: SizeStudy) -> str:
    return words_for(study[0]).label()


def sizes(study: SizeStudy, numbers: RunNumbers) -> Summary:
    relative = all(words_for(size).may_be_relative for size in study)
    rows = [_cells(study, size, relative) for size in study]
    remarks = [
        f"{reason}." if reason.startswith(f"n = {n:,} ") else f"n = {n}: {reason}."
        for n, reason in study.skipped
    ]
    if study[-1].least_n is not None:
        remarks.append(
            f"None of these survives every loss of {study.lose}. The least n found that does is"
            f" {study[-1].least_n}."
        )
    remarks += words_for(study[0]).remarks_on_a_range(study.shown_loss)
    if len(study) > 1:
        remarks.append(
            "Efficiencies are per run, so they need not rise with n. I, the mean variance of a"
            " prediction, shows what a further run buys."
        )
    if not all(size.value_exact for size in study):
        remarks.append(_ESTIMATE_MARK)
    if study[0]._shows_power and (powers := study[-1]._figures.powers) and powers[0]:
        signal, rough = powers[0].signal, powers[0].random_blocks
        remarks.append(
            f"Power is that of the weakest term, to detect an effect of {signal.effect:g}σ at"
            f" α = {signal.alpha:g}.{' It is approximate, since the blocks are random.' * rough}"
        )
    remarks.append(
        f"Search again with {f'-n {study.least_n}' if study.least_n else 'one n'} for its runs."
    )
    if study[0]._chosen.request.power is not None and study.least_n is None:
        remarks[-1] = (
            "Try a range of greater n, or a larger --effect if that would still be of use."
        )
    table = Table(list(rows[0]), [list(row.values()) for row in rows])
    headline = (
        f"The best fractions found of {rows[0]['n']} to {rows[-1]['n']} runs, by {study.label}"
    )
    facts = [*_assumed(study[-1], with_sizes=False), ("seed", str(study[0].seed))]
    if study[0]._chosen.request.power is not None:
        facts.insert(0, ("chosen by", study.label))
        headline = _least_n_with_power(study)
    headline = _with_model(headline, study[0].matrix, numbers)
    return Summary(headline, facts, [table], remarks, "candidate")


def _least_n_with_power(study: SizeStudy) -> str:
    asked, span = _power_asked(study[0]), f"{study[0].n} to {study[-1].n} runs"
    least = next((size for size in study if size.n == study.least_n), None)
    if least is None or least.power is None:
        return f"No fraction found of {span} keeps {asked}"
    tried = "" if least.power.exact else ", among the losses that were tried"
    return f"n = {least.n} is the least found, of {span}, that keeps {asked}{tried}"


def _cells(study: SizeStudy, size: Selection, relative: bool) -> dict[str, object]:
    """A row of the table. The criterion's own figure comes first, and is not repeated."""
    words, lost, request = words_for(size), study.shown_loss, size._chosen.request
    cells = {"n": size.n, words.label(relative=relative): words.cell(relative=relative)}
    others = {
        "optimal": "proved" if size.optimal else "",
        "breakdown": f"{'' if size.breakdown_exact else '≤'}{size.breakdown}",
        "D": efficiency_text(size.d_efficiency),
        "relative D": str(size._figures.relative_d or ""),
        "I": _worst_variance(study, size, 0),
        after_loss(Goal("I", lost), request.lost_noun): _worst_variance(study, size, lost),
    }
    if size._chosen.is_adjusted:
        del others["relative D"]
    if size._shows_power:
        others |= {"power": _least_power(size, 0), "after loss": _least_power(size, lost)}
    return cells | {name: cell for name, cell in others.items() if name not in cells}


def _worst_variance(study: SizeStudy, size: Selection, lost: int) -> str:
    if isnan(variance := study.variance(size, lost)):
        return "unknown"
    rows = size._figures.precision or ()
    is_bound = lost < len(rows) and not (rows[lost].exact or rows[lost].fatal)
    return ("≥" if is_bound else "") + figure_text(variance)


# The front, the run order and the simulation


def front(result: "ParetoFront", numbers: RunNumbers) -> Summary:
    rows = [
        (
            words_for(fraction).cell(),
            f"{fraction.saturated:,}" if fraction.exact else "",
            efficiency_text(fraction.d_efficiency),
            ",".join(map(str, _candidates(fraction, fraction.selected, numbers))),
        )
        for fraction in result
    ]
    first = result[0]
    headline = (
        f"{plural(len(result), 'fraction')} of {plural(len(first.selected), 'run')} on the front"
        " of robustness against D-efficiency: the best found, not proved"
    )
    headline = _with_model(headline, first.matrix, numbers)
    header = ("robustness", f"saturated of {first.subsets:,}", "D-efficiency", "candidates")
    estimated = not all(fraction.exact for fraction in result)
    remarks = [_ESTIMATE_MARK] * estimated
    return Summary(headline, [("seed", first.seed)], [Table(header, rows)], remarks, "candidate")


def order(result: "RunOrder", numbers: RunNumbers) -> Summary:
    p, (names, levels) = result.matrix.parameters, _levels_of(result.matrix)
    cells = ["-"] * (p - 1) + [in_cell(share) for share in result._shares]
    rows = [(k + 1, numbers[row], *levels[k], cells[k]) for k, row in enumerate(result.order)]
    mean = float(sum(result.robustness_by_prefix) / len(result._shares))
    verdict = "proved the best of any order" if result.optimal else "the best found"
    headline = f"In this order the model is estimable after {plural(p, 'run')}, the fewest possible"
    return Summary(
        _with_model(headline, result.matrix, numbers),
        [("mean robustness", f"{'' if result.exact else '~'}{mean:.4f} from then on: {verdict}")],
        [Table(("step", "run", *names, "robustness so far"), rows)],
        [_ESTIMATE_MARK] * (not result.exact) + [ORDER_WARNING],
    )


def simulation(result: "Simulation", numbers: RunNumbers) -> Summary:
    headline = (
        f"The {result.method} method takes the mean robustness of"
        f" {plural(len(result.start), 'random fraction')} from {result.mean_start:.3f} to"
        f" {result.final.mean():.3f}"
    )
    header = ("n", "mean start", "median start", "mean gain", "median gain", "5th percentile")
    start = result.mean_start, result.median_start
    gain = result.mean_gain, result.median_gain, result.gain_p05
    row = (result.n, *(f"{figure:.3f}" for figure in (*start, *gain)))
    facts = [("best reached", f"{result.final.max():.3f}"), ("seed", str(result.seed))]
    return Summary(headline, facts, [Table(header, [row])])


# A plot of random fractions


class CloudLabels(NamedTuple):
    title: str
    across: str
    up: str
    random: str  # the legend of the points
    chosen: str  # and of the marked one


def cloud_labels(cloud: "Cloud") -> CloudLabels:
    title, goal = f"Fractions of {plural(cloud.n, 'run')}", cloud.goal
    failed = "inestimable" if goal is None else "that break"
    random = f"random ({cloud.failed:,} {failed}, not shown)" if cloud.failed else "random"
    if goal is None:
        return CloudLabels(title, "D-efficiency", "robustness", random, "chosen")
    title += f" ({'lower' if cloud.lower_is_better else 'higher'} is better)"
    is_fatal = cloud.marked is not None and cloud.marked[1] in (0, float("inf"))
    chosen = "chosen (a loss is fatal)" if is_fatal else "chosen"
    return CloudLabels(
        title, f"{goal.criterion}, nothing lost", after_loss(goal, cloud.unit), random, chosen
    )
