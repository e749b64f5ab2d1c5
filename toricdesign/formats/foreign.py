"""Files that we do not read: what each one is, and how to get its table out as CSV."""

import re
from typing import NamedTuple

from toricdesign.errors import InputError
from toricdesign.formats.sheets.workbook import COMPOUND_MARK
from toricdesign.runtime.files import ZIP_MARK


class _Foreign(NamedTuple):
    """A kind of file, with its suffixes and, where one is known, a pattern for its first bytes."""

    what: str
    remedy: str
    suffixes: str
    start: bytes | None = None


_FROM_JMP = "Open the data table in JMP, and export it as CSV with File > Export or File > Save As"
_FROM_MINITAB = "Open it in Minitab, and export the worksheet as CSV with File > Save Worksheet As"
_SAVE = "Save the table as CSV"
_KINDS = (
    _Foreign(
        "a JMP file", _FROM_JMP, ".jmp .jmpprj .jmparchive .jrp .jrn", rb"\xff\xff\0\0.\0\0\0"
    ),
    _Foreign("a JMP script", f"Run it to make its table. {_FROM_JMP}", ".jsl"),
    _Foreign("a Minitab project", _FROM_MINITAB, ".mpx .mpj"),
    _Foreign(
        "a Minitab worksheet", _FROM_MINITAB, ".mwx .mtw .mtp", rb"Minitab Portable Worksheet"
    ),
    _Foreign(
        "a Design-Expert file",
        "Open it in Design-Expert, copy the design with its headings into a spreadsheet, and save"
        " that as CSV or xlsx",
        ".dxpx .dxp .dx6 .dx7 .dx8 .dx9",
    ),
    _Foreign(
        "a MODDE file",
        "Open it in MODDE, copy the worksheet into a spreadsheet, and save that as CSV or xlsx",
        ".mip",
    ),
    _Foreign(
        "an SPSS file",
        "Open it in SPSS, and export it as CSV with File > Export",
        ".sav .zsav .por",
        rb"\$FL[23]@\(#\)",
    ),
    _Foreign(
        "a SAS file",
        "In SAS, export it as CSV with PROC EXPORT and DBMS=CSV",
        ".sas7bdat .sd2 .xpt",
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    ),
    _Foreign(
        "a Stata file", "In Stata, export it as CSV with `export delimited`", ".dta", b"<stata_dta>"
    ),
    _Foreign(
        "an R data file",
        "In R, open it with load() or readRDS(), and export the table as CSV with write.csv()",
        ".rdata .rda .rds",
        rb"RD[ABX][23]\n[ABX]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n",
    ),
    _Foreign("a Statistica file", "Open it in Statistica, and save it as CSV", ".sta .stw"),
    _Foreign(
        "a Statgraphics file", "Open it in Statgraphics, and save it as CSV", ".sgd .sgx .sfx"
    ),
    _Foreign("a Genstat file", "Open it in Genstat, and save it as CSV", ".gsh .gwb"),
    _Foreign("a Prism file", "Open it in Prism, and export the table as CSV", ".pzf .pzfx .prism"),
    _Foreign("an Origin project", "Open it in Origin, and export the table as CSV", ".opj .opju"),
    _Foreign("a jamovi or JASP file", "Open it there, and export the data as CSV", ".omv .jasp"),
    _Foreign("a Numbers file", "Open it in Numbers, and export it as CSV or xlsx", ".numbers"),
    _Foreign("a binary Excel workbook", "Save it as xlsx or CSV", ".xlsb"),
    _Foreign("a document", "Copy the table into a spreadsheet, and save it", ".doc .docx .odt"),
    _Foreign("a MATLAB file, and .mat means 4ti2's format here", _SAVE, "", rb"MATLAB \d"),
    _Foreign("a PDF file", _SAVE, "", b"%PDF"),
    _Foreign("a numpy file", "Load it in Python, or save it as CSV", "", b"\x93NUMPY"),
    _Foreign("a Parquet or Arrow file", _SAVE, ".parquet .feather", rb"PAR1\x15|ARROW1\0"),
)
# These are text, but no table. Any other text is read as a table, whatever the file is called.
_TEXT_SUFFIXES = (".jsl", ".jrp", ".jrn", ".por")
_BINARY_OR_MARKUP = re.compile(rb"[\x00-\x08]|\A(?:\xef\xbb\xbf)?\s*[<{]")
_UNICODE_TEXT = re.compile(rb"(?:\xff\xfe|\xfe\xff)(?!\0?[<{])")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def refuse_foreign(data: bytes, suffix: str) -> None:
    """Refuse a file of another program, given that it is no workbook."""
    suffix = suffix.lower()
    is_binary = _BINARY_OR_MARKUP.search(data[:4096]) and not _UNICODE_TEXT.match(data)
    found = [kind for kind in _KINDS if kind.start and re.match(kind.start, data, re.DOTALL)]
    if is_binary or suffix in _TEXT_SUFFIXES:
        found += [kind for kind in _KINDS if suffix in kind.suffixes.split()]
    if found:
        raise InputError(f"it is {found[0].what}. {found[0].remedy}")
    if data.startswith(COMPOUND_MARK):
        if _ENCRYPTED in data:
            raise InputError("the workbook has a password. Save a copy without one")
        raise InputError("it is a damaged workbook, or an unknown file. Save it as xlsx or CSV")
    if data.startswith(ZIP_MARK):
        raise InputError("it is an archive, but no Excel workbook. Save it as xlsx or CSV")
