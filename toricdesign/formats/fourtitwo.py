"""4ti2's files. Each holds a matrix: its numbers of rows and columns, then its integers by rows.

A project is a set of them with one name and several suffixes, of which two can stand for a design.
NAME.mat holds the matrix A = Xᵗ, and NAME.lat a basis of its kernel. The rest are results, or
change the question that 4ti2 is asked.
"""

import os
import re
from pathlib import Path

import numpy as np

from toricdesign.design.notes import Caution
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.model.matrix import ModelMatrix, raw_matrix
from toricdesign.runtime.summary import listing, plural

# Entries of circuits are minors, so they may be far longer than any level of a design.
MOST_ENTRY_DIGITS = 100_000

_HEADER = re.compile(r"\s*([0-9]{1,15})[^\S\n]+([0-9]{1,15})(?=\s|$)")
# Turns text into its outline: 0 for a digit, - for a sign, a space for white space, else ?.
_OUTLINE = bytes(
    ord("0" if c in "0123456789" else "-" if c in "+-" else " " if c in " \t\n\r\f\v" else "?")
    for c in map(chr, range(256))
)
_PIECE = 600  # Python can be set to refuse integers of more than 640 digits to and from text.

# The results that span the kernel.
_SPANNING = {".mar": "a Markov basis", ".gro": "a Gröbner basis", ".gra": "a Graver basis"}
_RESULTS = _SPANNING | {
    ".cir": "circuits",
    ".hil": "a Hilbert basis",
    ".ray": "extreme rays",
    **dict.fromkeys((".zhom", ".zinhom", ".zfree", ".qhom", ".qfree"), "solutions"),
}
_CONDITIONS = {
    ".sign": "signs of the variables",
    ".rel": "inequalities",
    ".cost": "a term order",
    ".weights": "weights that truncate a basis",
    ".zsol": "a fibre",
    ".rhs": "a right-hand side",
    ".lb": "lower bounds",
    ".ub": "upper bounds",
}
# The exact kernel of a larger lattice would take minutes.
_MOST_VARIABLES = 1000


def declared_shape(text: str) -> tuple[int, int] | None:
    """The rows and columns that the first line gives, if it is such a line."""
    header = _HEADER.match(text)
    return (int(header[1]), int(header[2])) if header else None


def parse_matrix(text: str, source_name: str) -> np.ndarray:
    """A matrix as it stands: int64, or Python integers where an entry does not fit.

    >>> parse_matrix("2 3\\n1 1 1\\n0 1 -2\\n", "x.mat").tolist()
    [[1, 1, 1], [0, 1, -2]]
    """
    if not text or text.isspace():
        raise InputError(f"{source_name} is empty")
    if not text.isascii():
        text = re.sub(r"[^\S\n]", " ", text.replace("−", "-").replace("–", "-"))
    header = _HEADER.match(text)
    if not header:
        raise InputError(
            f"{source_name} is not in 4ti2's format: its first line must give the numbers of rows"
            f" and columns, but is {text.lstrip()[:40].splitlines()[0]!r}"
        )
    rows, columns = int(header[1]), int(header[2])
    body = text[header.end() :].encode("ascii", "replace")
    outline = body.translate(_OUTLINE)
    if b"?" in outline or outline.count(b"-") != outline.count(b" -0"):
        raise _not_an_integer(text, outline, header.end(), source_name)
    if b"0" * 19 in outline:
        if b"0" * (MOST_ENTRY_DIGITS + 1) in outline:
            raise TooLargeError(f"{source_name} has an entry of over {MOST_ENTRY_DIGITS:,} digits")
        entries = linalg.narrowed([_integer(word) for word in body.split()])
    elif b"0" in outline:  # At most 18 digits always fit.
        entries = np.fromstring(body, np.int64, sep=" ")
    else:
        entries = np.zeros(0, np.int64)
    if len(entries) != rows * columns:
        fault = "is cut short" if len(entries) < rows * columns else "has too many entries"
        raise InputError(
            f"{source_name} {fault}: its first line announces {plural(rows, 'row')} of"
            f" {plural(columns, 'entry', 'entries')}, which is {rows * columns:,} in all, but"
            f" {len(entries):,} follow"
        )
    return entries.reshape(rows, columns)


def _not_an_integer(text: str, outline: bytes, start: int, name: str) -> InputError:
    fault = re.search(rb"\?|[^ ]-|-(?!0)", outline)
    at = fault.start() if fault else 0
    word = text[start + outline.rfind(b" ", 0, at) + 1 :][:40].split() or [text[start + at]]
    line = text.count("\n", 0, start + at) + 1
    return InputError(f"{name}, line {line}: {word[0]!r} is not an integer")


def _integer(word: bytes) -> int:
    if len(word) <= _PIECE:
        return int(word)
    digits = word.lstrip(b"+-")
    half = len(digits) // 2
    size = _integer(digits[:-half]) * 10**half + _integer(digits[-half:])
    return -size if word.startswith(b"-") else int(size)


def _digits(number: int) -> str:
    if number.bit_length() <= 3 * _PIECE:
        return str(number)
    half = number.bit_length() // 7
    high, low = divmod(abs(number), 10**half)
    return "-" * (number < 0) + _digits(high) + _digits(low).zfill(half)


def format_matrix(array: np.ndarray) -> str:
    """The text of an integer matrix.

    >>> format_matrix(np.array([[1, 1, 1], [0, 1, -2]]))
    '2 3\\n1 1 1\\n0 1 -2\\n'
    """
    spell = (lambda entry: _digits(int(entry))) if array.dtype == object else str
    lines = (" ".join(map(spell, row)) for row in array.tolist())
    return "\n".join([f"{array.shape[0]} {array.shape[1]}", *lines, ""])


def parse_model(text: str, source_name: str) -> np.ndarray:
    """The model matrix X of a `.mat` file, which holds A = Xᵗ: one column a run.

    4ti2 ignores line ends. Here lines that contradict the first are an error, since entries that
    were poured into the wrong shape would give another matrix without a word.
    """
    matrix = parse_matrix(text, source_name)
    rows, columns = matrix.shape
    if not matrix.size:
        raise InputError(f"{source_name} is empty: it has {rows} rows and {columns} columns")
    numbered = enumerate(text.split("\n"), 1)
    first, *lines = [(number, len(line.split())) for number, line in numbered if line.strip()]
    ends = set(np.cumsum([width for _, width in lines]).tolist())
    if first[1] == 2 and len(lines) > 1 and not ends >= set(range(columns, matrix.size, columns)):
        number, width = next(line for line in lines if line[1] != columns)
        raise InputError(
            f"{source_name}, line {number}: {plural(width, 'entry', 'entries')}, but the first"
            f" line announces {plural(rows, 'row')} of {columns}. It gives the rows (parameters)"
            " first and then the columns (runs)"
        )
    return matrix.T


def check_is_design(path: Path) -> None:
    """Refuse a file of a project that holds neither its matrix nor its lattice."""
    suffix = path.suffix.lower()
    what = (_RESULTS | _CONDITIONS).get(suffix)
    if what is None:
        return
    advice = f"Give the project's matrix, {path.stem}.mat"
    if suffix == ".cir":
        advice += f", and check the circuits with `verify {path.stem}.mat --circuits {path.name}`"
    elif suffix in _SPANNING:
        advice += ", or add --read-as lat for the matrix whose kernel these vectors span"
    raise InputError(f"in 4ti2, a {suffix} file holds {what}, and is no design. {advice}")


def read_matrix(text: str, path: Path, *, transpose: bool | None) -> ModelMatrix:
    """The model matrix in the text of a .mat file."""
    matrix = parse_model(text, "the matrix")
    notes = [] if path.suffix.lower() == ".mat" else ["read a 4ti2 matrix, one column a run"]
    runs, parameters = matrix.shape
    if transpose:
        matrix, notes = matrix.T, ["each row of the matrix was read as a run"]
    elif transpose is None and parameters > runs == linalg.rank(matrix):
        note = f"the matrix has {plural(runs, 'column')}, and each was read as a run"
        notes = [Caution(f"{note}. If each of its {parameters:,} rows is one, add --transpose")]
    return raw_matrix(matrix, notes + _ignored_files(path))


def read_lattice(text: str, path: Path) -> ModelMatrix:
    """A model matrix whose kernel is spanned by the vectors in the text of a .lat file."""
    vectors = parse_matrix(text, "the lattice")
    count, variables = vectors.shape
    if not 0 < variables <= _MOST_VARIABLES:
        raise InputError(f"a lattice may have 1 to {_MOST_VARIABLES:,} columns, not {variables:,}")
    notes = [f"read {plural(count, 'vector')} as a basis of the kernel, one column a run"]
    rows = linalg.relations(vectors.T) if count else np.eye(variables, dtype=np.int64)
    if count and not linalg.is_saturated(vectors):
        notes.append(
            Caution(
                "the lattice is not saturated, so it is no matrix's whole kernel. Results are those"
                " of its saturation: an ideal is the toric one, and not the lattice ideal that 4ti2"
                " would give"
            )
        )
    matrix = rows.T if len(rows) else np.zeros((variables, 1), np.int64)
    return raw_matrix(matrix, notes + _ignored_files(path))


def _ignored_files(path: Path) -> list[str]:
    """A caution about the files beside this one that would change 4ti2's answer."""
    project = path.stem if path.suffix.lower() in (".mat", ".lat") else path.name
    beside = (
        f"{project}{suffix} ({what})"
        for suffix, what in _CONDITIONS.items()
        if os.path.isfile(path.parent / f"{project}{suffix}")
    )
    if names := listing(beside):
        return [Caution(f"ignored {names}. 4ti2 would read that, so its answer may differ")]
    return []
