"""Checks on the arguments of public functions."""

from operator import index
from typing import Any

from toricdesign.errors import InputError


def whole_number(name: str, value: Any, least: int) -> int:
    """A plain integer from a Python, numpy or Sage one, if it is at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or index(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return index(value)


def optional_count(name: str, value: Any) -> int | None:
    """None, or a positive integer."""
    return None if value is None else whole_number(name, value, 1)
