"""The columns of a table held in Python: a data frame, a mapping, an array or rows."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any, Protocol, TypeAlias

import numpy as np

from toricdesign.design.records import as_label
from toricdesign.errors import InputError


class _Frame(Protocol):
    """A data frame of pandas or polars."""

    @property
    def columns(self) -> Any: ...


class _Matrix(Protocol):
    """A matrix of numpy or sympy."""

    def tolist(self) -> Any: ...


# A table with one row a run: a data frame, a matrix, a mapping from names to columns, or rows.
TableLike: TypeAlias = _Frame | _Matrix | Mapping[Any, Iterable[Any]] | Iterable[Iterable[Any]]


def is_frame(data: Any) -> bool:
    """Whether this is a data frame of pandas or polars."""
    return hasattr(data, "columns") and (hasattr(data, "iloc") or hasattr(data, "get_column"))


def declared_categorical(data: Any) -> set[int]:
    """The positions of the columns that a data frame's own types call categorical."""
    kinds = data.dtypes if is_frame(data) else ()
    return {j for j, kind in enumerate(kinds) if str(kind).lower().startswith(("categ", "enum"))}


def index_labels(data: Any) -> tuple[Any, ...] | None:
    """A pandas frame's index as labels, unless it only counts the rows or names some twice."""
    if not (is_frame(data) and hasattr(data, "iloc")):
        return None
    # An entry of an index with several levels is a tuple.
    entries = ("/".join(map(str, x)) if isinstance(x, tuple) else x for x in data.index.tolist())
    labels = tuple(map(as_label, entries))
    only_counts = labels == tuple(range(len(labels)))
    return None if only_counts or len(set(labels)) < len(labels) else labels


def table_columns(data: Any) -> tuple[list[str] | None, list[Sequence[Any]]]:
    """The column names, if there are any, and the columns."""
    if is_frame(data):
        names = [str(name) for name in data.columns]
        if hasattr(data, "iloc"):
            return names, [_series_cells(data.iloc[:, j]) for j in range(len(names))]
        return names, [_series_cells(data.get_column(name)) for name in data.columns]
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        columns: list[Sequence[Any]] = [_cells(data[name], f"column {name!r}") for name in data]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the columns have different lengths")
        return [str(name) for name in data], columns
    if np.ma.is_masked(data):
        data = data.tolist()
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return None, list(np.asarray(data).T)
    return _row_columns(data)


def _series_cells(series: Any) -> Sequence[Any]:
    # As a Python float, the 32-bit 0.1 would be 0.10000000149.
    narrow = str(series.dtype).lower() in ("float16", "float32")
    return list(series.to_numpy() if narrow else series.to_list())


def _cells(given: Any, what: str) -> list[Any]:
    # Sage's vectors are not Iterable, but have a length and can be indexed.
    several = isinstance(given, Iterable | Sized) and getattr(given, "ndim", None) != 0
    if isinstance(given, str | bytes | set | frozenset) or not several:
        raise InputError(
            f"expected a table with one row a run, but {what} is a single {type(given).__name__}."
            " To read a file, use read_design"
        )
    try:
        return list(given.values() if isinstance(given, Mapping) else given)
    except TypeError:  # It has a length, but no items.
        kind = type(given).__name__
        raise InputError(f"expected a table with one row a run, but {what} is a {kind}") from None


def _row_columns(data: Any) -> tuple[list[str] | None, list[Sequence[Any]]]:
    if hasattr(data, "groundset"):
        raise InputError("this is a Sage matroid. Convert it with from_sage(matroid) first")
    if hasattr(data, "nrows") and hasattr(data, "rows"):  # Sage
        data = data.rows()
    elif hasattr(data, "tolist"):  # sympy
        data = data.tolist()
    given = _cells(data, "this")
    if given and all(isinstance(row, Mapping) for row in given):
        names = dict.fromkeys(name for row in given for name in row)
        return table_columns({name: [row.get(name) for row in given] for name in names})
    rows = [_cells(row, f"row {i}") for i, row in enumerate(given)]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"row {i} has {len(row)} entries, but row 0 has {len(rows[0])}")
    return None, list(zip(*rows, strict=True))
