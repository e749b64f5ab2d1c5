"""The words of `supersaturated`: of deleted columns, and of aliased effects."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from toricdesign.analysis.aliasing.aliased_effects import AliasedEffects, ColumnCoding
from toricdesign.analysis.columns.supersaturated import ColumnDeletions, Deletion, RunSets
from toricdesign.analysis.shares import Share, count_text
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural

CODINGS = {
    ColumnCoding.AS_GIVEN: "the matrix as given; the result depends on it",
    ColumnCoding.TWO_LEVELS: "two-level factors as ±1; the result depends on it",
    ColumnCoding.MORE_LEVELS: (
        "two-level factors as ±1, others as Helmert contrasts or numbers scaled to [−1, 1];"
        " the result depends on it"
    ),
}

_SHOWN_DELETIONS, _SHOWN_SETS = 50, 10
_WIDEST_CIRCUIT = 24


def deletions(result: ColumnDeletions, numbers: RunNumbers) -> Summary:
    total, shown = len(result.deletions), list(result.deletions)
    # The paper's case: one column goes from a saturated design, and one run with it.
    single = result.saturated and all(len(d.columns) == 1 for d in result.deletions)
    pair = "column, run" if single else "deletion, sub-fraction"
    headline = (
        f"index {float(result.index):.4f}: {result.zeros:,} of the {result.pairs:,} ({pair}) pairs"
        f" {'is' if result.zeros == 1 else 'are'} singular"
    )
    facts = []
    if result.best is not None:
        every = len(result.best) == result.deletions[0].subsets
        which = "any" if every else _named(result.best, 12 if single else 4, numbers)
        models = f"{result.best_estimable:,} of {plural(total, 'reduced model')}"
        facts += [("best to leave out", which), ("what is left fits", models)]
    facts.append(("coding", result.coding))
    remarks = []
    if total > _SHOWN_DELETIONS:
        shown = sorted(shown, key=lambda deletion: -deletion.zeros)[:_SHOWN_DELETIONS]
        remarks.append(
            f"Shown: the {len(shown)} with the most zeros, of {total:,}. --json has them all."
        )
    table = _deletions_table(shown, single, numbers)
    if not single:
        remarks.append(
            "A sub-fraction has as many runs as the reduced model has parameters. A zero is one"
            " that is singular."
        )
    elif not _circuits_fit(shown):
        remarks.append("--json has the circuits.")
    return Summary(headline, facts, [table], remarks)


def _deletions_table(shown: Sequence[Deletion], single: bool, numbers: RunNumbers) -> Table:
    columns: dict[str, list[Any]] = {
        "deleted": [d.column for d in shown],
        "zeros": [f"{d.zeros:,}" for d in shown],
    }
    if not single:
        columns["sub-fractions"] = [f"{d.subsets:,}" for d in shown]
        columns["estimable"] = [Share.counted(d.subsets - d.zeros, d.subsets) for d in shown]
    if any(d.singular for d in shown):
        most = 8 if single else 3
        columns["singular without"] = [_named(d.singular or (), most, numbers) for d in shown]
    if single and _circuits_fit(shown):
        columns["circuit"] = _aligned([d.circuit or () for d in shown])
    elif not single and shown[0].circuits is not None:
        columns["circuits added"] = [_counted(d.circuits) for d in shown if d.circuits is not None]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _circuits_fit(shown: Sequence[Deletion]) -> bool:
    """Whether each deletion has one circuit, and it is short enough for a cell."""
    return shown[0].subsets <= _WIDEST_CIRCUIT and all(d.circuit for d in shown)


def _named(sets: RunSets, most: int, numbers: RunNumbers) -> str:
    def name(runs: tuple[int, ...]) -> str:
        text = listing(numbers[i] for i in runs)
        return f"{{{text}}}" if len(runs) > 1 else text

    return listing(map(name, sets), most)


def _aligned(vectors: list[tuple[int, ...]]) -> list[str]:
    widths = [max(len(str(x)) for x in column) for column in zip(*vectors, strict=True)]
    return [" ".join(str(x).rjust(w) for x, w in zip(v, widths, strict=True)) for v in vectors]


def _counted(circuits: CircuitBasis) -> str:
    sizes = listing((f"{count:,} of size {size}" for size, count in circuits.by_support.items()), 4)
    limit = "" if circuits.max_support is None else f" of at most {circuits.max_support} runs"
    return f"{len(circuits):,}{limit}" + (f" ({sizes})" if sizes else "")


def aliased_effects(result: AliasedEffects, numbers: RunNumbers) -> Summary:
    sizes, limit = result.aliased.by_support, result.max_support
    safe = min(sizes) - 1 if sizes else limit or len(result.effects)
    effects = plural(len(result.effects), "effect")
    which = f"; any {safe} of them can" if safe else ", and some not even alone"
    headline = f"the {effects} cannot all be estimated{which}"
    found = f"{len(result.aliased):,}" + (f" of at most {limit} effects" if limit else "")
    most = result.rank - result.intercept
    facts = [
        ("minimal aliased sets", found),
        ("largest model", plural(most, "effect") + " and the intercept" * result.intercept),
        ("coding", result.coding),
    ]
    rows = [
        (
            row.effects,
            row.share,
            count_text(row.submodels),
            "" if row.estimable is None else count_text(row.estimable),
            f"{sizes.get(row.effects, 0):,}" if limit is None or row.effects <= limit else "",
        )
        for row in result.submodels
    ]
    tables = [Table(("effects", "share estimable", "submodels", "estimable", "aliased sets"), rows)]
    first = [(listing(names, 30),) for names in islice(result.sets(), _SHOWN_SETS)]
    if first:
        which = "all" if len(result.aliased) <= _SHOWN_SETS else f"the first {_SHOWN_SETS}"
        tables.append(Table((f"aliased sets: {which}",), first))
    remarks = []
    if result.samples:
        remarks.append(
            f'Shares with "about" are estimates from {result.samples:,} random submodels, with'
            " 95% intervals. --max-support K counts up to K effects."
        )
    return Summary(headline, facts, tables, remarks)
