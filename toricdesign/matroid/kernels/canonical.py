"""Deciding whether a set is the first of its orbit, in lexicographic order.

The sets begin with a prefix i₁ < … < iₖ. Let G_a be the group that fixes the first a of these. Any
image that could rival the set also begins with the prefix, or with something earlier. So the search
maps some element to i₁ in every possible way, then some other to i₂ within G₁, and so on, and at
the end applies each member of G_k. The paths that give the set back are its stabiliser.

A set whose points can all be exchanged has k! such paths, so the symmetries that are met prune the
search, as in McKay's nauty:

1. The first path maps each point of the prefix to itself. If another path gives the set back, the
   branch in which it left the first path is a copy of the first path's, and need not be finished.
2. So the paths that give the set back number a product: over the levels, of the branches that are
   such copies.
3. Two branches are copies if a symmetry exchanges them and fixes the path that leads to both. So
   the symmetries that move the fewest points prune the most.
"""

from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid.kernels.vectors import line
from toricdesign.runtime.compiler import inline, kernel, stopped

# The verdict on a set with an image that begins earlier than the prefix. So has every superset.
EARLIER_PREFIX = -1
# The verdict on a first set with this many paths or more. `ImageSearch.copies` has the factors.
MANY = 1 << 40


class Chain(NamedTuple):
    """A prefix and the groups along it. `least` and `mover` have one line a point."""

    points: np.ndarray
    least: np.ndarray  # the least element in the orbit of x under G_a
    mover: np.ndarray  # where that is the next point: the line of `moves` that takes x there
    moves: np.ndarray
    last: np.ndarray  # the members of G_k


class ImageSearch(NamedTuple):
    """The memory of the search. An element of the set is named by its position in the set."""

    images: np.ndarray  # line a: the image of the set after a moves, less those a points
    origins: np.ndarray  # the element that each point of `images` came from
    places: np.ndarray  # for each level, the place in its image to try next
    path: np.ndarray  # the element that was mapped to each point of the prefix
    copies: np.ndarray  # the factors of fact 2
    is_copy: np.ndarray  # by element, at the level where the path leaves the first
    symmetries: np.ndarray  # each line has the element that a symmetry takes to each position
    seen: np.ndarray  # marks on the points, for comparing two sets
    steps_left: np.ndarray  # one number

    @classmethod
    def of(cls, chain: Chain, width: int, steps: int) -> "ImageSearch":
        """Room for sets of up to `width` points."""
        depth, points = chain.least.shape
        images, origins = np.empty((2, depth + 2, width), np.int32)
        origins[0] = np.arange(width)
        places, path, copies, is_copy = np.empty((4, width + 1), np.int64)
        symmetries, seen = np.empty((2 * depth, width), np.int32), np.zeros(points, np.uint8)
        return cls(
            images, origins, places, path, copies, is_copy, symmetries, seen, np.array([steps])
        )


@inline
def _compare_images(chain: Chain, rest: Any, image: Any, size: int, seen: Any) -> tuple[int, int]:
    """How many members of G_k take `image` to `rest`, and which keeps the most in place.

    The count is −1 if one takes it to an earlier set. Of two sets of one size, the earlier holds
    the least element that is not in both.
    """
    equal, member, most_kept = 0, 0, -1
    for g in range(len(chain.last)):
        move, least_new = line(chain.last, g), 1 << 30
        for k in range(size):
            seen[move[image[k]]] |= 2
            if not seen[move[image[k]]] & 1:
                least_new = min(least_new, move[image[k]])
        k = 0
        while k < size and seen[rest[k]] == 3:
            k += 1
        earlier = k < size and least_new < rest[k]
        if k == size:
            equal, kept = equal + 1, 0
            for k in range(size):
                kept += move[image[k]] == rest[k]
            if kept > most_kept:
                member, most_kept = g, kept
        for k in range(size):
            seen[move[image[k]]] &= 1
        if earlier:
            return -1, g
    return equal, member


@inline
def _earlier_copy(search: ImageSearch, known: int, level: int) -> int:
    """Fact 3: an earlier element whose branch is a copy of the path's at this level, or −1."""
    path = line(search.path, 0)
    for g in range(known):
        source, a = line(search.symmetries, g), 0
        if source[path[level]] < path[level]:
            while a < level and source[path[a]] == path[a]:
                a += 1
            if a == level:
                return source[path[level]]
    return -1


@inline
def _remember(search: ImageSearch, known: int, depth: int, size: int, move: Any) -> int:
    """Keep the symmetry made of the path and a last `move`, if there is room. Counts those kept."""
    if known == len(search.symmetries):
        return known
    source, rest = line(search.symmetries, known), line(search.images, depth + 1)
    for a in range(depth):
        source[a] = line(search.path, 0)[a]
    for a in range(depth, size):
        k = 0
        while move[line(search.images, depth)[k]] != rest[a - depth]:
            k += 1
        source[a] = line(search.origins, depth)[k]
    return known + 1


@inline
def _verdict(chain: Chain, size: int, search: ImageSearch, stop: Any) -> int:
    images, origins, steps_left = search.images, search.origins, line(search.steps_left, 0)
    places, path = line(search.places, 0), line(search.path, 0)
    copies, is_copy = line(search.copies, 0), line(search.is_copy, 0)
    depth, known, paths = len(chain.points), 0, 1
    level, fork, places[0] = 0, depth, 0  # The path leaves the first one at the level `fork`.
    while level >= 0 and steps_left[0] > 0 and not stopped(stop):
        steps_left[0] -= 1
        image, origin = line(images, level), line(origins, level)
        if level == depth:
            rest, seen = line(images, depth + 1), line(search.seen, 0)
            equal, member = _compare_images(chain, rest, image, size - depth, seen)
            level -= 1
            if equal < 0:
                return 0
            if fork == depth:
                copies[depth] = equal
            elif equal:  # Fact 1.
                known = _remember(search, known, depth, size, line(chain.last, member))
                is_copy[path[fork]], copies[fork], level = 1, copies[fork] + 1, fork
            continue
        least, point, total = line(chain.least, level), chain.points[level], size - level
        if places[level] == 0:
            for k in range(total):
                if least[image[k]] < point:
                    return EARLIER_PREFIX
        elif level < fork:
            fork, copies[level], is_copy[level] = level, 1, 1
        k = places[level]
        while k < total and least[image[k]] != point:
            k += 1
        if k == total:
            level -= 1
            continue
        places[level], path[level] = k + 1, origin[k]
        earlier = _earlier_copy(search, known, level)
        if level == fork:
            is_copy[origin[k]] = earlier >= 0 and is_copy[earlier] > 0
            copies[fork] += is_copy[origin[k]]
        if earlier < 0:
            move = line(chain.moves, line(chain.mover, level)[image[k]])
            level += 1
            places[level] = 0
            for i in range(total - 1):
                line(images, level)[i] = move[image[i + (i >= k)]]
                line(origins, level)[i] = origin[i + (i >= k)]
    for a in range(depth + 1):
        paths = min(paths * copies[a], MANY)
    return paths


@kernel
def judge(
    chain: Chain,
    sets: np.ndarray,
    sizes: np.ndarray,
    search: ImageSearch,
    verdicts: np.ndarray,
    stop: np.ndarray,
) -> None:
    """For each set: how many paths fix it if it is first in its orbit, else 0 or EARLIER_PREFIX.

    The verdicts mean nothing if `search.steps_left` runs out.
    """
    depth, seen = len(chain.points), line(search.seen, 0)
    for n in range(len(sizes)):
        members, rest = line(sets, n), line(search.images, depth + 1)
        for k in range(sizes[n]):
            line(search.images, 0)[k] = members[k]
        for k in range(depth, sizes[n]):
            rest[k - depth], seen[members[k]] = members[k], 1
        verdicts[n] = _verdict(chain, sizes[n], search, stop)
        for k in range(depth, sizes[n]):
            seen[members[k]] = 0
