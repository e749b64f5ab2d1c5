"""Object arrays of ints and Radicals, and the same arrays as one integer array for each root."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import prod
from typing import Any, TypeAlias

import numpy as np

from toricdesign.matroid.fields import roots
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact, Radical, ratio, terms_of, whole
from toricdesign.matroid.fields.roots import ONE, PureRoot

# An array of numbers as Σ root·coefficients[root], where those are integer arrays of one shape.
Coefficients: TypeAlias = Mapping[PureRoot, np.ndarray]


def has_radicals(array: np.ndarray) -> bool:
    """Whether any entry is irrational."""
    return array.dtype == object and Radical in map(type, array.ravel().tolist())


def field_of(*collections: np.ndarray | Iterable[Any]) -> Field:
    """The field of the pure roots in some exact numbers. Raises TooLargeError past the limit."""
    radicals: set[Radical] = set()
    for numbers in collections:
        if isinstance(numbers, np.ndarray):
            numbers = numbers.ravel().tolist() if numbers.dtype == object else ()
        radicals.update(x for x in numbers if isinstance(x, Radical))
    return Field.generated_by(root for x in radicals for root, _ in x.terms)


def json_entries(numbers: np.ndarray | Sequence[Any]) -> Any:
    """The numbers as nested lists, with each radical as its text."""
    array = numbers if isinstance(numbers, np.ndarray) else np.array(numbers, object)
    if has_radicals(array):
        array = np.frompyfunc(lambda x: str(x) if isinstance(x, Radical) else x, 1, 1)(array)
    return array.tolist()


def distinct(array: np.ndarray) -> tuple[list[Any], np.ndarray]:
    """The different entries of an object array, and each entry's position among them."""
    entries = array.ravel().tolist()
    # Hashing a radical is slow, and most entries are the same few objects.
    identities = list(map(id, entries))
    position: dict[Any, int] = {}
    objects = dict(zip(identities, entries, strict=True))
    code = {key: position.setdefault(x, len(position)) for key, x in objects.items()}
    codes = np.fromiter(map(code.__getitem__, identities), np.intp, len(entries))
    return list(position), codes.reshape(array.shape)


def divided_as_floats(array: np.ndarray, scales: Sequence[Any]) -> np.ndarray:
    """Each column over its scale, in doubles. Radicals are slow, so each is divided only once."""
    if array.dtype != object:
        return np.ascontiguousarray(array / np.array(scales))
    floats = np.empty(array.shape)
    for j, scale in enumerate(scales):
        values, codes = distinct(array[:, j])
        floats[:, j] = np.array([float(value / scale) for value in values])[codes]
    return floats


def coefficients(array: np.ndarray) -> dict[PureRoot, np.ndarray]:
    """Integer arrays with array = Σ root·coefficients[root]. No entry has a denominator."""
    if array.dtype != object:
        return {ONE: array}
    values, codes = distinct(array)
    columns = {ONE: [0] * len(values)}
    for k, value in enumerate(values):
        for root, coefficient in terms_of(whole(value)):
            if root not in columns:
                columns[root] = [0] * len(values)
            columns[root][k] = coefficient
    return {root: _integers(column)[codes] for root, column in columns.items()}


def _integers(values: list[int]) -> np.ndarray:
    fits = max(map(abs, values), default=0) < 1 << 63
    return np.array(values, np.int64 if fits else object)


def _size(integers: np.ndarray) -> int:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def _distinct_tuples(arrays: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Read integer arrays side by side: one place for each different tuple, and their codes."""
    sizes = [_size(array) for array in arrays]
    span = prod(2 * size + 1 for size in sizes)
    keys = np.zeros(arrays[0].size, np.int64 if span < 1 << 63 else object)
    for array, size in zip(arrays, sizes, strict=True):
        keys = keys * (2 * size + 1) + array.ravel().astype(keys.dtype, copy=False) + size
    if keys.dtype == object:
        codes = distinct(keys)[1]
    elif span <= 4 * len(keys):  # A table is quicker than sorting.
        codes = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
    else:
        codes = np.unique(keys, return_inverse=True)[1]
    places = np.empty(int(codes.max(initial=-1)) + 1, np.intp)
    places[codes] = np.arange(len(codes))
    return places, codes.reshape(arrays[0].shape)


def _distinct_numbers(parts: Coefficients) -> tuple[list[Any], np.ndarray]:
    """What `distinct` gives for the array with these coefficients."""
    basis = sorted(parts)
    places, codes = _distinct_tuples([parts[root] for root in basis])
    numbers = []
    for column in zip(*(parts[root].ravel()[places].tolist() for root in basis), strict=True):
        terms = tuple(term for term in zip(basis, column, strict=True) if term[1])
        is_integer = not terms or terms[-1][0] == ONE
        numbers.append(sum(column) if is_integer else Radical(terms))
    return numbers, codes


def from_coefficients(parts: Coefficients) -> np.ndarray:
    """The inverse of `coefficients`. Equal entries share one object."""
    if not any(part.any() for root, part in parts.items() if root != ONE):
        return parts[ONE] if ONE in parts else next(iter(parts.values()))
    numbers, codes = _distinct_numbers(parts)
    return np.fromiter(numbers, object, len(numbers))[codes.ravel()].reshape(codes.shape)


def multiplied(
    left: Coefficients,
    right: Coefficients,
    combine: Callable[..., np.ndarray] = np.multiply,
    terms: int = 1,
) -> Coefficients:
    """The coefficients of a product, entry by entry or as `combine` makes it.

    Each entry that `combine` gives must be a sum of at most `terms` products.
    """
    pairs = {(a, b): roots.multiply(a, b) for a in left for b in right}
    sizes = [max(1, *map(_size, side.values())) for side in (left, right)]
    bound = terms * prod(sizes) * len(left) * max(factor for factor, _ in pairs.values())
    kind = np.int64 if bound < 1 << 62 else object
    sums: dict[PureRoot, np.ndarray] = {}
    for (a, b), (factor, root) in pairs.items():
        term = combine(left[a].astype(kind, copy=False), right[b].astype(kind, copy=False))
        sums[root] = np.asarray(sums.get(root, 0) + factor * np.asarray(term, kind), kind)
    return sums


def times(parts: Coefficients, factor: Exact) -> Coefficients:
    """The product with any exact number that leaves no denominator."""
    product = multiplied(parts, coefficients(np.array([factor.numerator], object)))
    divisor = np.array(factor.denominator, np.int64 if factor.denominator < 1 << 63 else object)
    return {root: part // divisor for root, part in product.items()}


def _coprime_rows(parts: Coefficients) -> Coefficients:
    """Each row divided by the greatest common divisor of all its coefficients."""
    divisors = np.gcd.reduce(np.hstack(list(parts.values())), axis=1, keepdims=True)
    divisors[divisors == 0] = 1
    return {root: part // divisors for root, part in parts.items()}


def normalised_rows(parts: Coefficients) -> np.ndarray:
    """Each row scaled so that its first entry is a positive integer, and its coefficients coprime.

    "First" passes over zeros.
    """
    filled = np.any([part != 0 for part in parts.values()], axis=0)
    firsts = filled.argmax(axis=1)[:, None]
    leads = {root: np.take_along_axis(part, firsts, axis=1) for root, part in parts.items()}
    numbers, codes = _distinct_numbers(_coprime_rows(leads))
    multipliers = np.array([ratio(1, x or 1).numerator for x in numbers], object)
    by_row = {root: part[codes] for root, part in coefficients(multipliers).items()}
    return from_coefficients(_coprime_rows(multiplied(parts, by_row)))
