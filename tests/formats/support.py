"""Reading a design from text, as if it were a file."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import toricdesign as td


def read(content, name="design.csv", **options):
    """The design in a file with this content. Warnings are left to the notes."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", td.DesignWarning)
        path = Path(folder, name)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return td.read_design(path, **options)


def refusal(content, name="design.csv", **options):
    """The message with which a file is refused."""
    with pytest.raises(td.InputError) as caught:
        read(content, name, **options)
    return str(caught.value)


def told(design):
    return "\n".join(design.notes)
