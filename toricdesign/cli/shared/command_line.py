"""The command that is running, as text that can be pasted into a shell."""

import shlex
from collections.abc import Collection
from typing import Any

import click
from click.core import ParameterSource


def command_line(context: click.Context, without: Collection[str] = (), **changes: Any) -> str:
    """The command as it was given, `without` some parameters, and with new values for others."""
    words = ["toricdesign", context.command.name or ""]
    for parameter in context.command.params:
        name = parameter.name or ""
        is_given = context.get_parameter_source(name) not in (None, ParameterSource.DEFAULT)
        if name in without or not (is_given or name in changes):
            continue
        value: Any = changes.get(name, context.params.get(name))
        if isinstance(parameter, click.Argument):
            words.insert(2, f"./{value}" if value.startswith("-") and value != "-" else value)
        elif isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            for item in value if parameter.multiple else [value]:
                text = f"{item[0]}-{item[-1]}" if isinstance(item, range) else str(item)
                words += [parameter.opts[0], text]
    return shlex.join(words)
