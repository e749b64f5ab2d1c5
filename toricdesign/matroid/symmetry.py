"""The permutations of the rows of X that keep its column space.

They are the automorphisms of the hat matrix X(XᵗX)⁻¹Xᵗ, seen as a graph with coloured edges.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.matroid import linalg, planning
from toricdesign.matroid.fields.arrays import distinct
from toricdesign.matroid.subsets import random_subsets
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime import graphs
from toricdesign.runtime.progress import note, progress
from toricdesign.runtime.work import expect

MOST_POINTS = 4200
_LONG_SEARCH_SECONDS = 30.0
# Using a group takes dozens of stabilisers, each of which costs about as much as finding it.
_QUICK_SEARCH_EFFORT = 8.0
# A group with no more entries than this is held whole, which makes its stabilisers cheap.
_MOST_LISTED = 1_000_000
_VAST_ORDER = 10**9
_MANY_POINTS = 300


@dataclass(frozen=True, eq=False)
class Group:
    """A group of permutations of 0, 1, …. Line g of `generators` takes x to `generators[g, x]`."""

    order: int
    generators: np.ndarray
    # The group is that of this graph with these vertex colours, or else `generators` lists it all.
    _graph: Any = None
    _colours: Sequence[int] = ()
    _usual_lengths: dict[int, int] = field(default_factory=dict)

    @property
    def points(self) -> int:
        return int(self.generators.shape[1])

    def orbits(self) -> np.ndarray:
        """For each point, the least point of its orbit."""
        if self._graph is None:
            return self.generators.min(axis=0)
        return orbit_labels(self.generators)

    def elements(self, limit: int) -> np.ndarray | None:
        """Every member, one a line, or None if there are more than `limit`."""
        return self._members if self.order <= limit else None

    @cached_property
    def _members(self) -> np.ndarray:
        if self._graph is None:
            return self.generators
        point = int(np.bincount(self.orbits()).argmax())
        below = self._recoloured(point)._members
        return below[:, self.transversal(point)[1]].reshape(-1, self.points)

    @property
    def _listed(self) -> bool:
        return self._graph is None or self.order * self.points <= _MOST_LISTED

    def stabiliser(self, point: int) -> "Group":
        """The members that fix a point."""
        if not self._listed:
            return self._recoloured(point)
        members = self._members[self._members[:, point] == point]
        return Group(len(members), members)

    def _recoloured(self, point: int) -> "Group":
        """The stabiliser of a point, from the graph in which it has a colour of its own."""
        colours = list(self._colours)
        colours[point] = max(colours) + 1
        return _generated(_generators(self._graph, colours, self.points), self._graph, colours)

    def orbit_length(self, subset: Sequence[int]) -> int:
        """How many images a set of points has."""
        if self._graph is None:
            return len(np.unique(np.sort(self.generators[:, subset], axis=1), axis=0))
        with _interruptible():
            return self.order // int(self._graph.count_automorphisms(color=self._marked(subset)))

    def usual_orbit_length(self, size: int) -> int:
        """About how many images a random set of points has.

        That is far short of a vast order, since most symmetries of replicates miss a small set.
        """
        if self.order <= _VAST_ORDER:
            return self.order
        if size not in self._usual_lengths:
            subsets = random_subsets(self.points, size, 3, np.random.default_rng(0))
            lengths = []
            with progress("measuring the symmetries", len(subsets)) as advance:
                for subset in subsets.tolist():
                    lengths.append(self.orbit_length(subset))
                    advance(1)
            self._usual_lengths[size] = max(lengths)
        return self._usual_lengths[size]

    def maps(self, subset: Sequence[int], image: Sequence[int]) -> bool:
        """Whether some member takes one set of points to another of the same size."""
        if self._graph is None:
            return bool(np.isin(self.generators[:, subset], image).all(axis=1).any())
        marks = {"color1": self._marked(subset), "color2": self._marked(image)}
        with _interruptible():
            return bool(self._graph.isomorphic_bliss(self._graph, **marks))

    def _marked(self, subset: Sequence[int]) -> list[int]:
        colours = 2 * np.array(self._colours)
        colours[subset] += 1
        return list(colours.tolist())

    def transversal(self, point: int) -> tuple[np.ndarray, np.ndarray]:
        """The orbit of a point, and for each x in it a member that takes x to the point."""
        if self._graph is None:
            orbit, first = np.unique((self.generators == point).argmax(axis=1), return_index=True)
            return orbit, self.generators[first]
        moves = {point: np.arange(self.points, dtype=np.int32)}
        inverses = np.argsort(self.generators, axis=1)
        for y in (reached := [point]):
            for generator, x in zip(self.generators, inverses[:, y].tolist(), strict=True):
                if x not in moves:
                    moves[x] = moves[y][generator]
                    reached.append(x)
        return np.array(reached), np.array(list(moves.values()))


def orbit_labels(permutations: np.ndarray) -> np.ndarray:
    """For each point, the least point that the permutations can take it to.

    This is union–find on whole arrays. Where a point and its image have different labels, the
    greater is linked to the lesser, and every label then follows the links to their end.
    """
    labels = np.arange(permutations.shape[1], dtype=np.int32)
    for permutation in permutations:
        while len(apart := np.flatnonzero(labels != labels[permutation])):
            own, other = labels[apart], labels[permutation[apart]]
            np.minimum.at(labels, np.maximum(own, other), np.minimum(own, other))
            while not np.array_equal(further := labels[labels], labels):
                labels = further
    return labels


def _trivial(points: int) -> Group:
    return Group(1, np.arange(points, dtype=np.int32)[None])


def tableau_group(tableau: Tableau, colours: Sequence[int] | None = None) -> Group:
    """The symmetries of a tableau with the elements 0, 1, … that also keep their `colours`.

    >>> tableau_group(Tableau.of(np.array([[1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]]))).order
    8
    """
    points = tableau.rank + tableau.corank
    if points > MOST_POINTS:
        raise TooLargeError(f"symmetry is found for at most {MOST_POINTS:,} runs, not {points:,}")
    left, vectors = _hat_factors(tableau)
    diagonal = (left.astype(object) * vectors).sum(axis=1)
    vertex = ranks(diagonal) * points + np.array(colours or [0] * points)
    if len(set(vertex.tolist())) == points:  # Then the whole hat matrix is not needed.
        return _trivial(points)
    return matrix_group(ranks(vertex), _product_colours(left, vectors))


def group_if_quick(tableau: Tableau, colours: Sequence[int] | None = None) -> Group:
    """`tableau_group`, or else the identity alone, for work that can do without symmetry."""
    group = planning.attempt(_QUICK_SEARCH_EFFORT, partial(tableau_group, tableau, colours))
    return group or _trivial(tableau.rank + tableau.corank)


def beyond_any_group(effort: float, points: int) -> bool:
    """Whether no group would make the work feasible. A refusal should not wait for one."""
    return effort > (1e13 if points <= 1100 else 1e9) or points > MOST_POINTS


def worth_a_group(effort: float, points: int) -> bool:
    """Whether to look for symmetry in work that would take this effort without it."""
    finding = planning.GROUP_SET_UP + planning.GROUP_PAIR * points**2
    return effort > finding and not beyond_any_group(effort, points)


def _hat_factors(tableau: Tableau) -> tuple[np.ndarray, np.ndarray]:
    """L and V, where L·Vᵗ is a multiple of the hat matrix H or of I − H. Both have one group."""
    vectors = (tableau if tableau.rank <= tableau.corank else tableau.dual()).vectors()
    vectors = linalg.primitive_rows(vectors.T).T  # The same column space, in smaller numbers.
    inverse = linalg.inverse(linalg.gram(vectors))[0]
    inverse = linalg.primitive_rows(inverse.reshape(1, -1)).reshape(inverse.shape)
    return linalg.product(vectors, inverse), vectors


def hat_colours(tableau: Tableau) -> np.ndarray:
    """A small number for each pair of elements, which every symmetry keeps."""
    return _product_colours(*_hat_factors(tableau))


def _product_colours(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The `ranks` of left·rightᵗ. Many long numbers are compared by their residues instead."""
    points = len(left)
    if points < _MANY_POINTS:
        return ranks(linalg.product(left, right.T))
    bound = linalg.product_bound(left, right.T)
    if left.dtype != object and bound < 1 << 63:
        return ranks(linalg.product(left, right.T))
    colours = np.zeros((points, points), np.int64)
    for prime, layer in linalg.product_residues(left, right.T, bound):
        planning.spend(planning.COLOURED_PAIR * points**2)
        of_colour = np.empty(colours.max() + 1, np.int64)
        of_colour[colours] = layer
        if not np.array_equal(of_colour[colours], layer):
            colours = ranks(colours * prime + layer)
    return colours


def ranks(values: np.ndarray) -> np.ndarray:
    """Small numbers that are equal just where the values are."""
    if values.dtype == object:
        return distinct(values)[1]
    if linalg.largest(values) < 1 << 20:
        shifted = values - values.min()
        return (np.cumsum(np.bincount(shifted.ravel()) > 0) - 1)[shifted]
    return np.unique(values, return_inverse=True)[1].reshape(values.shape)


def matrix_group(vertex: np.ndarray, edge: np.ndarray) -> Group:
    """The automorphisms of a complete graph with coloured vertices and edges.

    The colours are small numbers from 0, as `ranks` gives, and `edge` is a symmetric matrix.

    A few rare edge colours usually settle the group, and make a far smaller graph. Its group holds
    the true one, so they are equal if its generators keep every colour. If not, add colours that
    they change.
    """
    points = len(vertex)
    if len(set(vertex.tolist())) == points:
        return _trivial(points)
    counts = np.bincount(edge.ravel())
    by_rarity = np.argsort(counts, kind="stable")[:-1]  # The commonest is implied by the rest.
    chosen = by_rarity[: np.searchsorted(np.cumsum(counts[by_rarity]), 8 * points) + 1]
    while True:
        graph, colours = _layered_graph(vertex, edge, chosen)
        # A group needs fewer generators than it has points.
        if (longest := planning.in_seconds(_search_effort(graph, points))) > _LONG_SEARCH_SECONDS:
            expect(longest)  # Once begun, the search can be neither capped nor followed.
            minutes = 2 * longest / 60  # One search finds the generators, and another the order.
            note(f"finding symmetries: this may take up to {minutes:.0f} min")
        generators = _generators(graph, colours, points)
        changed = _changed_colours(generators, edge, counts)
        if not len(changed):
            return _generated(generators, graph, colours)
        chosen = np.concatenate([chosen, changed])


def _layered_graph(
    vertex: np.ndarray, edge: np.ndarray, chosen: np.ndarray
) -> tuple[Any, list[int]]:
    """A graph with coloured vertices alone that has the symmetries of the `chosen` edge colours.

    It has one copy of the vertices for each bit of a colour's code, each tied to its copies.
    """
    points, code = len(vertex), np.zeros(edge.max() + 1, np.int32)
    code[chosen] = np.arange(1, len(chosen) + 1)
    coded = code[edge]
    x, y = np.nonzero(np.triu(coded, 1))
    layers = max(len(chosen).bit_length(), 1)
    ties = np.arange((layers - 1) * points)
    edges = [np.column_stack([ties, ties + points])] + [
        np.column_stack([x, y])[coded[x, y] >> bit & 1 == 1] + bit * points for bit in range(layers)
    ]
    graph = graphs.graph(layers * points, np.vstack(edges).tolist())
    return graph, (vertex + points * np.arange(layers)[:, None]).ravel().tolist()


def _changed_colours(generators: np.ndarray, edge: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each point, the rarest colour of an edge there that some generator does not keep."""
    rarest = np.full(len(edge), -1)
    for permutation in generators:
        moved = np.flatnonzero((permutation != np.arange(len(edge))) & (rarest < 0))
        planning.spend(planning.CHECKED_PAIR * len(moved) * len(edge))
        own = edge[moved]
        changed = edge[permutation[moved]][:, permutation] != own
        if len(rows := np.flatnonzero(changed.any(axis=1))):
            places = np.where(changed[rows], counts[own[rows]], edge.size + 1).argmin(axis=1)
            rarest[moved[rows]] = own[rows, places]
    return np.unique(rarest[rarest >= 0])


def _generators(graph: Any, colours: list[int], points: int) -> np.ndarray:
    """Generators of a coloured graph's automorphisms, on its first `points` vertices."""
    with _interruptible():
        found = np.array(graph.automorphism_group(color=colours), np.int32)
    planning.spend(_search_effort(graph, len(found)))
    return found.reshape(-1, len(colours))[:, :points].copy()


def _generated(generators: np.ndarray, graph: Any, colours: list[int]) -> Group:
    if not len(generators):
        return _trivial(generators.shape[1])
    planning.spend(_search_effort(graph, len(generators)))
    with _interruptible():
        return Group(int(graph.count_automorphisms(color=colours)), generators, graph, colours)


def _search_effort(graph: Any, generators: int) -> float:
    """igraph does not tell its work."""
    return planning.graph_search(int(graph.ecount() + graph.vcount()), generators)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C during igraph's search comes out as a SystemError. Give it back as it was."""
    try:
        yield
    except SystemError as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise error.__cause__ from None
        raise
