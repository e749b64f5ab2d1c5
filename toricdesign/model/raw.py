"""A matrix of numbers that the user gives as it is, with no design or model behind it."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from toricdesign.design.computed import clipped_float, meant_values
from toricdesign.design.frames import TableLike, table_columns
from toricdesign.design.notes import Caution
from toricdesign.design.numbers import cleared, short_form
from toricdesign.design.radicals import Real, exact_real
from toricdesign.design.rounding import computed_notes, rounding_errors
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.model.coding import Columns

# Products are looked for among at most this many columns, in this many of their entries.
_MOST_MULTIPLIED, _SAMPLE = 100, 100


class RawMatrix:
    """A matrix as given. Its parameters are its first independent columns.

    With `keeps_columns`, every column is a parameter, whatever the rank.
    """

    design = None

    def __init__(
        self,
        given: Columns,
        notes: Sequence[str],
        errors: np.ndarray | None,
        *,
        keeps_columns: bool = False,
    ) -> None:
        self.given, self.keeps_columns = given, keeps_columns
        self.errors = errors  # How far each entry may be off through rounding. None for integers.
        self.notes = tuple(notes)
        self.runs = len(given.array)

    @cached_property
    def independent(self) -> Sequence[int]:
        array = self.given.array
        if self.keeps_columns or linalg.rank(array) == array.shape[1]:
            return range(array.shape[1])
        return linalg.independent_rows(array.T)

    @property
    def parameters(self) -> int:
        return len(self.independent)

    def columns(self, rows: Sequence[int] | None, *, contrasts: bool) -> Columns:
        array, names, _, weights = self.given
        if contrasts:
            array = array[:, list(self.independent)]
            names = tuple(names[j] for j in self.independent)
            weights = tuple(weights[j] for j in self.independent)
        return Columns(array if rows is None else array[list(rows)], names, names, weights)


def read_raw(matrix: TableLike, notes: Sequence[str], *, typed: bool) -> RawMatrix:
    """The table's entries as exact numbers, with each column's denominators cleared."""
    is_singular = False
    whole = isinstance(matrix, np.ndarray) and matrix.ndim == 2 and matrix.dtype.kind in "iub"
    if whole and not np.ma.is_masked(matrix):
        array, errors = linalg.narrowed(np.array(matrix)), None
        labels, scales = _column_labels(None, array.shape[1]), [1] * array.shape[1]
    else:
        names, cells = table_columns(matrix)
        labels = _column_labels(names, len(cells))
        columns, errors, told = _read_entries(cells, labels, typed=typed)
        exact = list(map(cleared, columns))
        array = linalg.narrowed([integers for integers, _ in exact]).T
        scales, notes = [scale for _, scale in exact], [*notes, *told]
        if told and (rank := linalg.rank(array)) < len(cells):
            is_singular = _rank_as_typed(cells, labels) == len(cells)
            if is_singular:
                notes.append(_singular_caution(rank, len(cells)))
    if not array.size:
        raise InputError("the matrix is empty")
    weights = tuple(Fraction(1, scale * scale) for scale in scales)
    return RawMatrix(
        Columns(array, labels, labels, weights), notes, errors, keeps_columns=is_singular
    )


def _rank_as_typed(cells: Sequence[Sequence[object]], labels: Sequence[str]) -> int:
    columns = _read_entries(cells, labels, typed=True).columns
    return linalg.rank(linalg.narrowed([cleared(column)[0] for column in columns]))


def _singular_caution(rank: int, columns: int) -> Caution:
    """Columns that only rounding keeps independent were meant as so many parameters."""
    return Caution(
        f"only rounding kept the {columns} columns independent: their rank is {rank}, so these runs"
        " cannot estimate the model. If a column is redundant on purpose, leave it out"
    )


def _column_labels(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    return tuple(names or (f"c{j + 1}" for j in range(count)))


class _Entries(NamedTuple):
    """The columns, how far each entry may be off through rounding, and notes."""

    columns: list[list[Real]]
    errors: np.ndarray
    notes: list[str]


def _read_entries(
    columns: Sequence[Sequence[Any]], names: Sequence[str], *, typed: bool = False
) -> _Entries:
    """Columns of cells as exact numbers, each read as a factor's levels would be.

    With `typed`, long decimals are read digit for digit.
    """
    exact, errors = [], []
    examples: dict[str, str] = {}
    for j, (name, cells) in enumerate(zip(names, columns, strict=True)):
        value_of = _values(cells, j)
        meant = {} if typed else meant_values(value_of.items())
        for cell, value in value_of.items() if meant else ():
            if value in meant:
                value_of[cell] = meant[value]
                examples.setdefault(name, f"{cell} as {short_form(meant[value])}")
        own = rounding_errors(list(value_of), list(value_of.values()))
        error_of = dict(zip(value_of, own, strict=True))
        exact.append([value_of[cell] for cell in cells])
        errors.append([error_of[cell] for cell in cells])
    try:
        field_of(value for column in exact for value in column)
    except TooLargeError:
        if not examples:
            raise
        # So many different roots, as in orthonormal contrasts, are better left as decimals.
        return _read_entries(columns, names, typed=True)
    return _Entries(exact, _with_products(exact, np.array(errors)).T, computed_notes(examples))


def _with_products(columns: Sequence[Sequence[Real]], errors: np.ndarray) -> np.ndarray:
    """The errors, one row a column, raised where a column is the product of two earlier ones.

    The square of 1.414 has seven digits, but is no better than 1.414 itself.
    """
    if not errors.any() or len(columns) > _MOST_MULTIPLIED:
        return errors
    values = np.array([list(map(clipped_float, column)) for column in columns])
    sample = values[:, :_SAMPLE]
    for j in range(len(columns)):
        products = sample[:j, None] * sample[None, :j]
        for a, b in np.argwhere(np.isclose(products, sample[j], 1e-9, 0).all(axis=2))[:1]:
            inherited = abs(values[a]) * errors[b] + abs(values[b]) * errors[a]
            errors[j] = np.maximum(errors[j], inherited)
    return errors


def _values(cells: Sequence[Any], column: int) -> dict[Any, Real]:
    """The number in each of a column's different cells."""
    values: dict[Any, Real] = {}
    for row, cell in enumerate(cells):
        with suppress(TypeError):  # What has no hash is no number, and is refused below.
            if cell in values:
                continue
        number = exact_real(int(cell) if isinstance(cell, bool | np.bool_) else cell)
        if number is None:
            _check_not_modular(cell)
            raise InputError(
                f"entry ({row}, {column}) of the matrix is {cell!r}, not a number. For a table of"
                " factor levels, call model_matrix first"
            )
        values[cell] = number
    return values


def _check_not_modular(cell: Any) -> None:
    """Refuse an element of one of Sage's rings of positive characteristic, such as GF(2)."""
    ring = cell.parent() if callable(getattr(cell, "parent", None)) else None
    if ring is not None and hasattr(ring, "characteristic") and ring.characteristic():
        raise InputError(
            f"the matrix is over {ring}, but ranks are taken over the real numbers here, where they"
            " may differ. To take its entries as whole numbers, pass matrix.change_ring(ZZ)"
        )
