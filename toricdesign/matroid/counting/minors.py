"""A share of a weighted sum over bases, and how it splits by deletion and contraction."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

from toricdesign.matroid import planning, structure
from toricdesign.matroid.tableau import Tableau

_MOST_KEYS = 1 << 16


@dataclass(frozen=True, eq=False)
class Minor:
    """`factor` times the sum of a tableau, following at most `spare` deletions.

    `weights`, `surplus` and `shortfall` are those of `structure.SpanningRule`.
    """

    tableau: Tableau
    weights: Mapping[int, tuple[int, int]]
    surplus: int
    spare: int
    factor: int = 1
    shortfall: int = 0

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def bases_only(self) -> bool:
        return not self.surplus and not self.shortfall

    @property
    def whole(self) -> bool:
        """Whether every deletion is followed."""
        return self.spare >= self.tableau.corank

    def rule(self) -> structure.SpanningRule:
        return structure.SpanningRule(self.surplus, self.factor, self.shortfall)

    def reduced(self) -> "Minor":
        """The same sum with no loops or coloops, and with series and parallel classes merged."""
        rule = self.rule()
        tableau, weights = structure.reduce(self.tableau, self.weights, rule)
        return replace(self, tableau=tableau, weights=weights, factor=rule.factor)

    def components(self) -> list["Minor"]:
        """The sum is `factor` times the product of theirs. Each has the elements 0, 1, …."""
        return [
            replace(
                self,
                tableau=part.renumbered(),
                weights=dict(enumerate(self.weights[e] for e in part.elements)),
                factor=1,
            )
            for part in self.tableau.components()
        ]

    @cached_property
    def effort(self) -> float:
        """That of the walk in plain arithmetic, were every subset a basis. Fewer take less."""
        rank, corank = self.tableau.rank, self.tableau.corank
        if min(rank, corank) < 2:
            return 0
        special = 1 - structure.kinds(self.weights)[0][1] / self.size
        return planning.basis_walk(rank, corank, self.spare, special)

    @property
    def keys(self) -> int:
        """The length of the walk's histogram."""
        kinds = structure.kinds(self.weights)
        if not kinds:
            return 1
        digits, coloops = (3, self.tableau.rank + 1) if self.shortfall else (2, 1)
        return prod((n + 1) ** digits for _, n in kinds[1:]) * (kinds[0][1] + 1) * coloops

    def settled(self, contracted: Iterable[int] = (), deleted: Iterable[int] = ()) -> "Minor":
        """The share in which some elements are kept and some lost."""
        kept, lost = list(contracted), list(deleted)
        tableau = self.tableau.contract(kept)
        loops = len(kept) - self.tableau.rank + tableau.rank
        rest = tableau.delete(lost)
        factor = prod(self.weights[e][0] for e in kept) * prod(self.weights[e][1] for e in lost)
        coloops = tableau.rank - rest.rank
        factor *= self.factor * self.surplus**loops * self.shortfall**coloops
        spare, weights = (
            self.spare - len(lost) + coloops,
            {e: self.weights[e] for e in rest.elements},
        )
        plain = replace(self, tableau=rest, weights=weights, spare=spare, factor=factor)
        # Reducing makes new kinds of element, which can cost more than it saves.
        return min(plain.reduced(), plain, key=lambda m: m.effort + planning.histogram(m.keys))

    def split(self, effort: float) -> Iterator["Minor"]:
        """Shares that each take about this effort at most, and whose histograms are short."""
        stack = [self]
        while stack:
            minor = stack.pop()
            if not minor.factor or minor.spare < 0:
                continue
            if minor.effort <= effort and minor.keys <= _MOST_KEYS:
                yield minor
            else:
                element = [structure.rarest(minor.weights)]
                stack += [minor.settled(deleted=element), minor.settled(contracted=element)]
