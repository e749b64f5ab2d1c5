"""Files of other programs are named for what they are."""

import gzip
import io
import zipfile

import pytest

from tests.formats.support import read, refusal
from tests.support import ROOT

JMP = (ROOT / "tests" / "data" / "cases" / "binary.jmp").read_bytes()
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


def archive(part):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as parts:
        parts.writestr(part, "{}")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("binary.jmp", JMP, "a JMP file"),
        ("renamed.csv", JMP, "a JMP file"),
        ("a.jsl", b'New Table("a",\nAdd Rows(4))', "a JMP script"),
        ("a.MPJ", COMPOUND, "a Minitab project"),
        ("a.mtw", COMPOUND, "a Minitab worksheet"),
        ("a.mpx", archive("project_metadata.json"), "a Minitab project"),
        ("a.mwx", archive("sheet.json"), "a Minitab worksheet"),
        ("a.dxpx", b'<?xml version="1.0"?><a/>', "a Design-Expert file"),
        ("a.dat", b"$FL2@(#) IBM SPSS STATISTICS\2\0\0\0", "an SPSS file"),
        ("a.dat", bytes(12) + b"\xc2\xea\x81\x60", "a SAS file"),
        ("a.xpt", b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "a SAS file"),
        ("a.dta", b"<stata_dta><header>", "a Stata file"),
        ("a", gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "an R data file"),
        ("a", gzip.compress(b"X\n\0\0\0\3\0\4\2\2", mtime=0), "an R data file"),
        ("a.rda", b"\xfd7zXZ\0\0\1", "an R data file"),
        ("a.xlsb", archive("xl/workbook.bin"), "a binary Excel workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_file_is_named_with_a_way_out(name, content, what):
    message = refusal(content, name)
    assert f"it is {what}. " in message
    assert "CSV" in message


def test_a_workbook_with_a_password():
    assert "password" in refusal(COMPOUND + "EncryptedPackage".encode("utf-16-le"), "a.xlsx")


@pytest.mark.parametrize("name", ["a.jmp", "a.mtw", "a.xls", "a.ods", "a.sav"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_text_table_is_read_whatever_it_is_called(name, encoding):
    assert read("X\tB\n0\t0\n0\t1\n1\t0\n1\t1\n".encode(encoding), name).runs == 4
