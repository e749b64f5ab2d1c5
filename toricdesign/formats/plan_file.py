"""The plan format: TOML, in a file beside a text table or line by line in a worksheet.

The top level holds the plan. Under `[table]` is what tells the plan's own table from any other.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from toricdesign.design.design import Plan
from toricdesign.errors import InputError
from toricdesign.formats.plan_data import plan_data, plan_from
from toricdesign.runtime.files import PLAN_MARK

FORMAT, VERSION = "toricdesign plan", 1

_WIDTH = 88
_HEADING = (
    f"{PLAN_MARK}: the model and the ranges that these runs were planned for.",
    "# Keep it with the table. Commands read it by themselves, and options overrule it.",
)
_COMMENTS = {
    "block_column": "The column of the blocks. They are fixed, unless there is a variance_ratio.",
    "variance_ratio": "The variance between blocks, divided by that between the runs of a block.",
    "lattice": "The candidates are a simplex lattice in this many factors, from the first.",
    "candidates": "One row per candidate: the position of each factor's level, counted from 0.",
    "sha256": "The digest of the table as it was written, which shows whether it has been edited.",
    "runs": "One row per run: its number, and then its levels. They identify a renamed table.",
}


class SavedPlan(NamedTuple):
    """A plan, and the table that it was written for.

    Each of `runs` is a run's label and then its level of each of the plan's factors. They are left
    out for a very large table. `sha256` is the digest of a text table's bytes.
    """

    plan: Plan
    runs: Sequence[Sequence[Any]] = ()
    sha256: str | None = None


def format_plan(saved: SavedPlan) -> str:
    """The text of a plan, in short lines.

    >>> from toricdesign import full_factorial
    >>> text = format_plan(SavedPlan(Plan("linear", full_factorial(heat=[160, 180]))))
    >>> text.splitlines()[3:6]
    ['format = "toricdesign plan"', 'version = 1', 'model = "linear"']
    """
    data = {"format": FORMAT, "version": VERSION, **plan_data(saved.plan)}
    factors = data.pop("factors")
    lines = [*_HEADING, "", *_entries(data)]
    for factor in factors:
        lines += ["", "[[factors]]", *_entries(factor)]
    runs = [[cell if type(cell) is int else str(cell) for cell in run] for run in saved.runs]
    if table := {key: value for key, value in (("sha256", saved.sha256), ("runs", runs)) if value}:
        lines += ["", "[table]", *_entries(table)]
    return "\n".join(lines) + "\n"


def _entries(data: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in data.items():
        if key in _COMMENTS:
            lines.append(f"# {_COMMENTS[key]}")
        line = f"{key} = {_inline(value)}"
        if isinstance(value, list) and (len(line) > _WIDTH or isinstance(value[0], list)):
            lines += [f"{key} = [", *(f"  {_inline(item)}," for item in value), "]"]
        else:
            lines.append(line)
    return lines


def _inline(value: Any) -> str:
    """Lists are joined here, since tomlkit takes minutes over many thousands of candidates."""
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return _quoted(value) if isinstance(value, str) else str(value).lower()


def _quoted(text: str) -> str:
    import tomlkit

    # tomlkit writes the escape character in the manner of TOML 1.1, which tomllib does not read.
    parts = (tomlkit.string(part).as_string()[1:-1] for part in text.split("\x1b"))
    return '"' + "\\u001b".join(parts) + '"'


def parse_plan(text: str) -> SavedPlan:
    """The plan in a text, which a person may have edited."""
    import tomllib

    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged: {str(error)[:200]}") from None
    version = data.get("version")
    if data.get("format") != FORMAT or type(version) is not int or version < 1:
        raise InputError(
            f'it is damaged, or is no plan: it must have format = "{FORMAT}" and a version'
        )
    if version > VERSION:
        raise InputError(
            f"it has version {version} of the format, and this toricdesign reads only version"
            f" {VERSION}. Upgrade toricdesign"
        )
    plan, table = plan_from(data), data.get("table", {})
    runs = table.get("runs", []) if isinstance(table, dict) else None
    if not isinstance(runs, list) or not all(_is_run(run, len(plan.names)) for run in runs):
        raise InputError("it is damaged: each run must have a number and one level per factor")
    return SavedPlan(plan, runs, table.get("sha256"))


def _is_run(cells: object, factors: int) -> bool:
    return (
        isinstance(cells, list)
        and len(cells) == 1 + factors
        and all(isinstance(cell, str | int | float) for cell in cells)
    )
