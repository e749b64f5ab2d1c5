"""Files of circuits: 4ti2's `.cir`, and `.csv`, `.json` and `.npz`. Each has one vector a line.

JSON and npz files carry a version. Integer circuits are written as version 1. Version 2 is for what
a reader of version 1 would misread: cocircuits, and entries with radicals, which are held as text.
"""

import json
import pickle
import re
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np

from toricdesign.design.radicals import exact_real
from toricdesign.errors import InputError
from toricdesign.formats import circuit_text
from toricdesign.formats.decoding import read_text
from toricdesign.formats.fourtitwo import parse_matrix
from toricdesign.formats.overwriting import check_responses_kept
from toricdesign.matroid.circuits.circuit_basis import Block, CircuitCount, noun
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.matroid.fields.radical import Radical, without_denominators
from toricdesign.matroid.linalg import narrowed
from toricdesign.runtime.files import PathLike, as_path, atomic_write
from toricdesign.runtime.progress import progress

CIRCUIT_SUFFIXES = (".cir", ".csv", ".json", ".npz")
_FORMATS = {False: "toricdesign-circuits", True: "toricdesign-cocircuits"}
_VERSIONS = (1, 2)

_MOST_NPZ_BYTES = 8 << 30
_SPOOL_IN_MEMORY = 8 << 20
_INTEGER = re.compile(r"([+-]?[0-9]{1,4000})(?:\.0*)?")


class CircuitFile(NamedTuple):
    """A file's vectors as they stand, and whether they are cocircuits, if the file says."""

    vectors: np.ndarray
    dual: bool | None = None


class _Spool:
    """Puts blocks in order of size, through a scratch file, and counts them on the way."""

    def __init__(self, blocks: Iterable[Block], scratch: IO[bytes]) -> None:
        self.scratch = scratch
        self.counts: Counter[int] = Counter()
        self.places: list[tuple[int, int]] = []
        self.digits = 0  # The length of the longest entry that int64 does not hold.
        self.radicals = False
        for block in blocks:
            self.counts[block.size] += len(block.values)
            self.places.append((block.size, scratch.tell()))
            if block.values.dtype == object:
                texts = circuit_text.entry_texts(block.values)
                self.digits = max(self.digits, *map(len, texts.flat))
                self.radicals |= has_radicals(block.values)
            pickle.dump(block, scratch, pickle.HIGHEST_PROTOCOL)

    def blocks(self, advance: Callable[[float], object]) -> Iterator[Block]:
        for _, place in sorted(self.places):
            self.scratch.seek(place)
            block = pickle.load(self.scratch)
            yield block
            advance(len(block.values))


def write_circuit_file(
    path: Path,
    blocks: Iterable[Block],
    numbers: Sequence[int],
    about: dict[str, Any],
    jobs: int | None = None,
    dual: bool = False,
) -> CircuitCount:
    """Write blocks that are in order within each size, holding only a few at a time.

    `numbers` names the runs, and `about` has `max_support` and whatever else JSON should record.
    """
    runs, suffix = len(numbers), path.suffix.lower()
    if suffix == ".csv" and path.is_file() and not _lists_circuits(path):
        check_responses_kept(path)
    with (
        atomic_write(path) as stream,
        tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY, dir=str(path.parent)) as scratch,
    ):
        spool = _Spool(map(_integers_only, blocks) if suffix == ".cir" else blocks, scratch)
        label = {"format": _FORMATS[dual], "version": 2 if dual or spool.radicals else 1}
        counts = CircuitCount(dict(sorted(spool.counts.items())), about["max_support"], dual)
        with progress(f"writing {noun(dual)}s", counts.count) as advance:
            ordered = spool.blocks(advance)
            if suffix == ".json":
                head = label | {"runs": runs} | about
                head |= {"run_numbers": list(numbers)} | counts.to_dict()
                circuit_text.write_json(stream, head, ordered, jobs)
            elif suffix == ".npz":
                kind = np.dtype(f"<U{max(spool.digits, 20)}" if spool.digits else "<i8")
                _write_npz(stream, ordered, counts.count, numbers, kind, label)
            else:
                form = circuit_text.COMMAS if suffix == ".csv" else circuit_text.SPACED
                header = [f"run{n}" for n in numbers] if suffix == ".csv" else [counts.count, runs]
                stream.write((form.separator.join(map(str, header)) + "\n").encode())
                stream.writelines(circuit_text.text(ordered, counts.count, runs, form, jobs))
    return counts


def _lists_circuits(path: Path) -> bool:
    """Whether a CSV file starts as ours do. Its entries could be taken for measurements."""
    with suppress(OSError), open(path, "rb") as stream:
        return re.match(rb"run\d+(,run\d|\n)", stream.read(100)) is not None
    return False


def _integers_only(block: Block) -> Block:
    if has_radicals(block.values):
        raise InputError(
            f"a .cir file holds integers, but these vectors have entries in"
            f" {field_of(block.values)}. Write a .csv, .json or .npz file"
        )
    return block


def _write_npz(
    stream: BinaryIO,
    blocks: Iterable[Block],
    count: int,
    numbers: Sequence[int],
    kind: np.dtype,
    label: dict[str, Any],
) -> None:
    runs = len(numbers)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("circuits.npy", "w", force_zip64=True) as member:
            header = {"descr": kind.str, "fortran_order": False, "shape": (count, runs)}
            np.lib.format.write_array_header_1_0(member, header)
            for piece in circuit_text.pieces(blocks, runs):
                member.write(piece.dense(runs).astype(kind, copy=False).tobytes())
        listed = np.array(list(map(str, numbers)) if max(numbers) >> 63 else numbers)
        for name, value in (label | {"run_numbers": listed}).items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value)


def read_circuit_file(path: PathLike) -> CircuitFile:
    """An unknown suffix means 4ti2's format."""
    suffix = as_path(path).suffix.lower()
    if suffix == ".npz":
        return _read_npz(path)
    text = read_text(path)
    if suffix == ".json":
        return _read_json(text, path)
    return CircuitFile(_read_csv(text, path) if suffix == ".csv" else parse_matrix(text, str(path)))


def _check_version(version: Any, path: PathLike) -> None:
    if version not in _VERSIONS:
        raise InputError(
            f"{path} has format version {version!r}; this toricdesign reads versions 1 and 2"
        )


def _says_dual(name: object) -> bool | None:
    return next((dual for dual, known in _FORMATS.items() if name == known), None)


@lru_cache(1 << 16)
def _entry(text: str) -> int | Radical | None:
    """The integer or the radical that a cell holds, if any."""
    if integer := _INTEGER.fullmatch(text):
        return int(integer[1])
    number = exact_real(text)
    return number if isinstance(number, Radical) else None


def vector_matrix(vectors: list[list[Any]], runs: int) -> np.ndarray:
    """Vectors as the rows of a matrix. One with radicals is cleared of denominators."""
    cleared = [without_denominators(u) if Radical in map(type, u) else u for u in vectors]
    return narrowed(cleared).reshape(len(vectors), runs)


def _read_npz(path: PathLike) -> CircuitFile:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_NPZ_BYTES:
                raise ValueError(f"it unpacks to more than {_MOST_NPZ_BYTES >> 30} GB")
        with np.load(path) as arrays:
            version, vectors = arrays.get("version", np.array(1)).item(), arrays["circuits"]
            name = str(arrays.get("format"))
        if vectors.ndim != 2 or vectors.dtype.kind not in "iuU":
            raise ValueError("its circuits are not a matrix of integers")
        if vectors.dtype.kind == "U":
            entries = [list(map(_entry, u)) for u in vectors.tolist()]
            if any(None in u for u in entries):
                raise ValueError("an entry is neither an integer nor a radical")
            vectors = vector_matrix(entries, vectors.shape[1])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read circuits from {path}: {cause}") from None
    _check_version(version, path)
    return CircuitFile(narrowed(vectors), _says_dual(name))


def _read_json(text: str, path: PathLike) -> CircuitFile:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    head = data if isinstance(data, dict) else {"circuits": data}
    _check_version(head.get("version", 1), path)
    vectors = head.get("circuits")
    if not isinstance(vectors, list) or not all(isinstance(u, list) for u in vectors):
        raise InputError(f'{path} has no list of vectors under "circuits"')
    runs = len(vectors[0]) if vectors else head.get("runs", 0)
    if type(runs) is not int or not 0 <= runs < 1 << 31:
        raise InputError(f'{path}: "runs" is not a number of runs')
    for number, vector in enumerate(vectors, 1):
        if str in map(type, vector):
            vector[:] = [_entry(x) if isinstance(x, str) else x for x in vector]
        if len(vector) != runs or not {int, Radical}.issuperset(map(type, vector)):
            raise InputError(
                f"{path}: vector {number} is not a list of {runs} integers or radicals"
            )
    # What `circuits --dual --json` prints has no format, but says "dual".
    dual = head.get("dual") is True or _says_dual(head.get("format"))
    return CircuitFile(vector_matrix(vectors, runs), dual)


def _read_csv(text: str, path: PathLike) -> np.ndarray:
    """A header is a first line that holds no number."""
    text = re.sub(r"\Asep=.\s*", "", text).replace('"', " ").replace("−", "-")
    delimiter = next((mark for mark in ",;\t|" if mark in text), None)
    lines = [
        (number, [cell.strip() for cell in line.strip().rstrip(delimiter).split(delimiter)])
        for number, line in enumerate(text.splitlines(), 1)
        if line.replace(delimiter or " ", "").strip()
    ]
    if not lines:
        raise InputError(f"{path} is empty")
    has_header = all(_entry(cell) is None for cell in lines[0][1])
    runs, vectors = len(lines[0][1]), []
    for number, cells in lines[has_header:]:
        if len(cells) != runs:
            raise InputError(f"{path}: line {number} has {len(cells)} entries, not {runs}")
        entries = list(map(_entry, cells))
        if None in entries:
            cell = cells[entries.index(None)]
            raise InputError(
                f"{path}: line {number} has {cell[:40]!r}, which is not an integer or a radical"
            )
        vectors.append(entries)
    return vector_matrix(vectors, runs)
