"""The options that say how a file is laid out."""

from dataclasses import dataclass, fields

from toricdesign.errors import InputError
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.summary import listing

KINDS = ("table", "matrix", "grid", "packed", "mat", "lat", "oa")
DECIMALS = (".", ",")
CASES = ("keep", "ignore")


class UnclearFileError(InputError):
    """A file that cannot be read until an option is set. The message names that option."""


@dataclass(frozen=True)
class Layout:
    """How a file is laid out. None leaves a matter to be detected."""

    kind: str | None = None
    header: bool | None = None
    transpose: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    case: str | None = None
    sheet: str | None = None
    array: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (("kind", KINDS), ("decimal", DECIMALS), ("case", CASES)):
            if getattr(self, name) not in (None, *choices):
                given = getattr(self, name)
                raise InputError(f"{name} is one of {listing(map(repr, choices))}, not {given!r}")
        for name in ("skip", "array"):
            if name == "skip" or self.array is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), 0))

    def allow(self, what: str, *names: str) -> None:
        """Refuse options that would do nothing, since whoever gave them expects something."""
        for option in fields(self):
            if option.name not in names and getattr(self, option.name) != option.default:
                flag = "read-as" if option.name == "kind" else option.name
                raise InputError(f"--{flag} does not apply to {what}")
