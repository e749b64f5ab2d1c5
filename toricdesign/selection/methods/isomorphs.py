"""Classes of fractions under the symmetries of the candidates that respect the kept runs."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.design.numbers import whole_multiple
from toricdesign.matroid import linalg
from toricdesign.matroid.symmetry import Group, matrix_group, ranks
from toricdesign.runtime import graphs, prices
from toricdesign.runtime.work import cost
from toricdesign.selection.problem import Problem

# The symmetries of more candidates than this are not looked for.
MOST_SYMMETRIC = 256
_MOST_IMAGES = 4_000_000
_MOST_MOVES = 1000


def distinct(sets: np.ndarray) -> np.ndarray:
    """The rows without their repeats. A clash of hashes could leave a repeat, and nothing worse."""
    powers = np.cumprod(np.full(sets.shape[1], 0x5851F42D4C957F2D, np.int64))[::-1]
    sets = sets.take(np.argsort(np.einsum("ij,j->i", sets, powers)), axis=0)
    differs = np.einsum("ij->i", sets[1:] != sets[:-1])  # For booleans, the sum is "any".
    return sets.compress(np.concatenate([[True], differs])[: len(sets)], axis=0)


class Symmetry(NamedTuple):
    """Permutations of the candidates, one per column of `images`.

    They are the `whole` group where that is small enough to list, and otherwise some generators. A
    set's *name* is its image with the least sum of `weights`, so that sets of one class share a
    name. With generators only, the least is sought by descent, and a class may keep several names.
    """

    images: np.ndarray
    weights: np.ndarray
    whole: bool
    order: int

    @property
    def seconds(self) -> float:
        """About the cost of naming one set."""
        operations = 200 + self.images.shape[1] * (1 if self.whole else 20) // 6
        return cost(operations, prices.PROOF_OPERATION)

    def named(self, sets: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, float]:
        """Fewer sets that stand for the same classes, and the seconds that this cost."""
        sets, passes, elements = np.array(sets, np.int32, order="C"), 0, self.images.shape[1]
        if elements > 1:
            from toricdesign.selection.kernels.least_image import lightest_images

            scratch = np.zeros(elements, np.int32), np.full(sets.shape[1], -1)
            passes = lightest_images(
                sets, self.images, self.weights, not self.whole, *scratch, stop
            )
        operations = 200 * len(sets) + passes * (4 + elements // 24)
        return distinct(np.sort(sets, axis=1)), cost(operations, prices.PROOF_OPERATION)


def _pair_colours(problem: Problem, moments: np.ndarray | None) -> np.ndarray:
    """A colour for each pair of candidates. The symmetries are the permutations that keep them.

    They stand for the entries of the hat matrix X·M⁻¹·Xᵗ, and given moments W, for those of
    X·M⁻¹·W·M⁻¹·Xᵗ too.
    """
    rows, information = problem.offered.contrasts.array, problem.information

    def entries(form: np.ndarray) -> np.ndarray:
        return linalg.product(linalg.product(rows, form), rows.T)

    forms = [None] if moments is None else [None, moments]
    return _together([entries(information.sensitivity(form)) for form in forms])


def _roles(problem: Problem) -> np.ndarray:
    """For each candidate, twice the times that it is kept, plus 1 if it may be chosen."""
    roles = 2 * np.bincount(np.array(problem.keep, np.int64), minlength=problem.offered.runs)
    roles[problem.candidates.allowed] += 1
    return roles


def symmetry_seconds(candidates: int) -> float:
    """About the cost of `symmetry_of`."""
    return cost(12_000 * candidates**2, prices.PROOF_OPERATION)


def symmetry_of(problem: Problem, moments: np.ndarray | None) -> Symmetry:
    runs = problem.offered.runs
    elements, whole, order = np.arange(runs)[None], True, 1
    if runs <= MOST_SYMMETRIC:
        colours = _pair_colours(problem, moments)
        group = matrix_group(ranks(_roles(problem) * colours.size + colours.diagonal()), colours)
        listed = group.elements(_MOST_IMAGES // runs)
        whole, order = listed is not None, group.order
        others = _conjugates(group.generators) if listed is None else listed
        elements = np.vstack([elements, others[(others != elements).any(axis=1)]])
    # Falling weights make descent sort a set, and the jitter keeps sums of them from tying.
    falling = 2 ** np.linspace(0, -8, runs) * (1 - np.random.default_rng(0).random(runs) / runs)
    weights = (falling * ((1 << 31) // (max(problem.n, runs) + 1))).astype(np.int32)
    images = np.ascontiguousarray(elements.T, np.int32)
    return Symmetry(images, weights[images], whole, order)


def group_keeping(
    problem: Problem,
    terms: Estimand,
    moments: np.ndarray | None,
    marks: Sequence[np.ndarray],
    partitions: Sequence[np.ndarray],
) -> Group:
    """The symmetries of the candidates that keep the judged `terms` apart from the nuisance.

    They also keep each candidate's `marks`, and which candidates share a number in each of the
    `partitions`. Such a symmetry changes the judged columns linearly, apart from adding nuisance
    to them. So wherever the runs are placed, it keeps det C, and tr W·C⁻¹ for the `moments` W.
    """
    rows, q = terms.array, terms.nuisance
    inverse = linalg.inverse(linalg.gram(rows))[0]
    solved = linalg.product(rows, inverse)
    pairs = [linalg.product(solved, rows.T)]
    if q:
        nuisance = rows[:, :q]
        inverse = linalg.inverse(linalg.gram(nuisance))[0]
        pairs.append(linalg.product(linalg.product(nuisance, inverse), nuisance.T))
    if moments is not None:
        judged = solved[:, q:]
        pairs.append(linalg.product(linalg.product(judged, whole_multiple(moments)), judged.T))
    colours = _together([*pairs, *(1 * np.equal.outer(part, part) for part in partitions)])
    return matrix_group(_together([_roles(problem), colours.diagonal(), *marks]), colours)


def _together(colourings: Sequence[np.ndarray]) -> np.ndarray:
    """Small numbers that are equal just where those of every colouring are."""
    together = ranks(colourings[0])
    for colours in map(ranks, colourings[1:]):
        together = ranks(together * (colours.max() + 1) + colours)
    return together


def _conjugates(generators: np.ndarray) -> np.ndarray:
    """The generators and moves like them, such as every transposition where they hold one."""
    found = [np.asarray(g, np.int64) for g in (*generators, *np.argsort(generators, axis=1))]
    seen = {move.tobytes() for move in found}
    for move in found:
        for g in generators:
            conjugate = np.empty_like(move)
            conjugate[g] = g[move]
            if len(found) < _MOST_MOVES and conjugate.tobytes() not in seen:
                seen.add(conjugate.tobytes())
                found.append(conjugate)
    return np.array(found)


def one_of_each_class(
    problem: Problem, moments: np.ndarray | None, fractions: Sequence[tuple[int, ...]]
) -> list[tuple[int, ...]]:
    """The first fraction of each class, decided exactly.

    Two fractions are of one class when they mark the matrix of pair colours isomorphically. A hash
    that no symmetry changes tells most classes apart at once.
    """
    colours, runs = _pair_colours(problem, moments), problem.offered.runs
    scrambled = np.random.default_rng(0).integers(1 << 40, size=colours.max() + 1)[colours]
    kept = (problem.n + 1) * _roles(problem)

    def marks(fraction: tuple[int, ...]) -> np.ndarray:
        return kept + np.bincount(fraction, minlength=runs)

    hashes = [np.sort(scrambled @ own + own).tobytes() for own in map(marks, fractions)]
    sharing = Counter(hashes)
    first: dict[tuple[bytes, bytes], tuple[int, ...]] = {}
    for fraction, key in zip(fractions, hashes, strict=True):
        form = _canonical_form(colours, marks(fraction)) if sharing[key] > 1 else b""
        first.setdefault((key, form), fraction)
    return list(first.values())


def _canonical_form(colours: np.ndarray, marks: np.ndarray) -> bytes:
    """The marked matrix in igraph's standard order, as a graph with a vertex for each entry."""
    runs = len(colours)
    pairs = np.argwhere(np.triu(colours != np.bincount(colours.ravel()).argmax(), 1))
    edges = np.column_stack([pairs.ravel(), runs + np.arange(pairs.size) // 2])
    kinds = np.concatenate(
        [(marks + 1) * (colours.max() + 1) + colours.diagonal(), colours[tuple(pairs.T)]]
    )
    graph = graphs.graph(len(kinds), edges.tolist())
    graph.vs["row"] = range(len(kinds))
    numbered = np.unique(kinds, return_inverse=True)[1].tolist()
    standard = graph.permute_vertices(graph.canonical_permutation(color=numbered))
    order = [row for row in standard.vs["row"] if row < runs]
    return marks[order].tobytes() + colours[np.ix_(order, order)].tobytes()
