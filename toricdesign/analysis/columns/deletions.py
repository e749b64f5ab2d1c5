"""What deleting model columns gives: the results of `supersaturated` on an estimable model."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from toricdesign.analysis.shares import Share
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing, plural

RunSets = tuple[tuple[int, ...], ...]

_SHOWN = 50
_WIDEST_CIRCUIT = 24


@dataclass(frozen=True)
class Deletion:
    """The model without some `columns`, which the label `column` names together.

    It is tried on all the `subsets` of runs that have as many runs as it has parameters. `zeros`
    counts those that are singular, and `singular` names each by the runs that it leaves out. The
    name comes from deleting one column of a saturated design: that adds a single `circuit`, and
    the runs that cannot be left out are its zeros. `circuits` holds all the circuits that the
    deletion adds. `singular` and `circuits` are None where they were not listed.
    """

    column: str
    columns: tuple[str, ...]
    subsets: int
    zeros: int
    singular: RunSets | None
    circuits: CircuitBasis | None

    @property
    def circuit(self) -> tuple[int, ...] | None:
        """The circuit that the deletion adds, where it adds exactly one."""
        return self.circuits[0] if self.circuits is not None and len(self.circuits) == 1 else None

    def to_dict(self, numbers: RunNumbers) -> dict[str, Any]:
        circuits = [] if self.circuits is None else json_entries(self.circuits.to_numpy())
        return {
            "column": self.column,
            "columns": list(self.columns),
            "circuit": None if self.circuit is None else circuits[0],
            "circuits": None if self.circuits is None else circuits,
            "subsets": self.subsets,
            "zeros": self.zeros,
            "singular": _numbered(self.singular, numbers),
        }


@dataclass(frozen=True, repr=False)
class ColumnDeletions(Result):
    """Each deletion in turn, and `index`, the share of (deletion, sub-fraction) pairs that work.

    For a saturated design, `best` holds the best sub-fractions, each as the runs to leave out.
    They estimate `best_estimable` of the reduced models. Both are None if the design has more runs
    than parameters, if the deletions differ in size, or if the sub-fractions are too many to name.
    """

    deletions: tuple[Deletion, ...]
    best: RunSets | None
    best_estimable: int | None
    saturated: bool
    coding: str

    @property
    def zeros(self) -> int:
        return sum(deletion.zeros for deletion in self.deletions)

    @property
    def pairs(self) -> int:
        return sum(deletion.subsets for deletion in self.deletions)

    @property
    def index(self) -> Fraction:
        return 1 - Fraction(self.zeros, self.pairs)

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        def named(sets: RunSets, most: int) -> str:
            texts = (listing(numbers[i] for i in runs) for runs in sets)
            return listing((f"{{{text}}}" if "," in text else text for text in texts), most)

        total, shown = len(self.deletions), self.deletions
        remarks = []
        if total > _SHOWN:
            shown = tuple(sorted(shown, key=lambda deletion: -deletion.zeros)[:_SHOWN])
            remarks.append(
                f"Shown: the {_SHOWN} with the most zeros, of {total:,}. --json has them all."
            )
        # The paper's case: one column goes from a saturated design, and one run with it.
        single = self.saturated and all(len(d.columns) == 1 for d in self.deletions)
        pair = "column, run" if single else "deletion, sub-fraction"
        headline = (
            f"index {float(self.index):.4f}: {self.zeros:,} of the {self.pairs:,} ({pair}) pairs"
            f" {'is' if self.zeros == 1 else 'are'} singular"
        )
        facts = []
        if self.best is not None:
            every = len(self.best) == self.deletions[0].subsets
            which = "any" if every else named(self.best, 12 if single else 4)
            models = f"{self.best_estimable:,} of {plural(total, 'reduced model')}"
            facts += [("best to leave out", which), ("what is left fits", models)]
        facts.append(("coding", self.coding))
        columns: dict[str, list[Any]] = {
            "deleted": [d.column for d in shown],
            "zeros": [f"{d.zeros:,}" for d in shown],
        }
        if not single:
            columns["sub-fractions"] = [f"{d.subsets:,}" for d in shown]
            columns["estimable"] = [Share(1 - Fraction(d.zeros, d.subsets)) for d in shown]
            remarks.append(
                "A sub-fraction has as many runs as the reduced model has parameters. A zero is one"
                " that is singular."
            )
        if any(d.singular for d in shown):
            columns["singular without"] = [
                named(d.singular or (), 8 if single else 3) for d in shown
            ]
        if single and shown[0].subsets <= _WIDEST_CIRCUIT and all(d.circuit for d in shown):
            columns["circuit"] = _aligned([d.circuit or () for d in shown])
        elif single:
            remarks.append("--json has the circuits.")
        elif shown[0].circuits is not None:
            columns["circuits added"] = [
                _counted(d.circuits) for d in shown if d.circuits is not None
            ]
        table = Table(list(columns), list(zip(*columns.values(), strict=True)))
        return Summary(headline, facts, [table], remarks)

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return {
            "deletions": [deletion.to_dict(numbers) for deletion in self.deletions],
            "zeros": self.zeros,
            "pairs": self.pairs,
            "index": float(self.index),
            "best": _numbered(self.best, numbers),
            "best_estimable": self.best_estimable,
            "coding": self.coding,
        }


def _numbered(sets: RunSets | None, numbers: RunNumbers) -> list[list[int]] | None:
    return None if sets is None else [[numbers[i] for i in runs] for runs in sets]


def _aligned(vectors: list[tuple[int, ...]]) -> list[str]:
    widths = [max(len(str(x)) for x in column) for column in zip(*vectors, strict=True)]
    return [" ".join(str(x).rjust(w) for x, w in zip(v, widths, strict=True)) for v in vectors]


def _counted(circuits: CircuitBasis) -> str:
    sizes = listing((f"{count:,} of size {size}" for size, count in circuits.by_support.items()), 4)
    limit = "" if circuits.max_support is None else f" of at most {circuits.max_support} runs"
    return f"{len(circuits):,}{limit}" + (f" ({sizes})" if sizes else "")
