"""A share of a weighted sum over bases, and how it splits by deletion and contraction."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import comb, prod

from toricdesign.matroid import structure
from toricdesign.matroid.tableau import Tableau

_MOST_KEYS = 1 << 16


@dataclass(frozen=True, eq=False)
class Minor:
    """`factor` times the sum of a tableau, following at most `spare` deletions.

    `weights` and `surplus` are those of `structure.SpanningRule`.
    """

    tableau: Tableau
    weights: Mapping[int, tuple[int, int]]
    surplus: int
    spare: int
    factor: int = 1

    @property
    def seconds(self) -> float:
        """The core-seconds of the walk were every subset a basis. Fewer bases take less."""
        rank, corank = self.tableau.rank, self.tableau.corank
        if min(rank, corank) < 2:
            return 0
        size, long = rank + corank, max(rank, corank)
        if self.spare < corank:
            nodes, each = comb(rank + self.spare, rank), 3e-8 + 2e-10 * rank * corank
        else:  # The last two levels are done in bulk.
            nodes = comb(size - 2, min(rank, corank) - 2)
            each = 1.5e-7 + 2e-10 * (long / min(rank, corank)) ** 2 + 3e-9 * rank
        return min(nodes, 10**300) * each

    @property
    def keys(self) -> int:
        """The length of the walk's histogram."""
        kinds = structure.kinds(self.weights)
        return prod((n + 1) ** 2 for _, n in kinds[1:]) * (kinds[0][1] + 1) if kinds else 1

    def settled(self, contracted: Iterable[int] = (), deleted: Iterable[int] = ()) -> "Minor":
        """The share in which some elements are kept and some lost, reduced again."""
        kept, lost = list(contracted), list(deleted)
        tableau = self.tableau.contract(kept)
        loops = len(kept) - self.tableau.rank + tableau.rank
        rest = tableau.delete(lost)
        factor = prod(self.weights[e][0] for e in kept) * prod(self.weights[e][1] for e in lost)
        if rest.rank < tableau.rank or (loops and not self.surplus):
            factor = 0
        rule = structure.SpanningRule(self.surplus, self.factor * factor)
        core, weights = structure.reduce(rest, self.weights, rule)
        return Minor(core, weights, self.surplus, self.spare - len(lost), rule.factor)

    def split(self, seconds: float) -> Iterator["Minor"]:
        """Shares that each take about `seconds` at most, and whose histograms are short."""
        stack = [self]
        while stack:
            minor = stack.pop()
            if not minor.factor or minor.spare < 0:
                continue
            if minor.seconds <= seconds and minor.keys <= _MOST_KEYS:
                yield minor
            else:
                element = [structure.rarest(minor.weights)]
                stack += [minor.settled(deleted=element), minor.settled(contracted=element)]
