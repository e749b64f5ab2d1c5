"""The errors that toricdesign raises on purpose. Each message names its cause."""


class ToricDesignError(Exception):
    """The root of every error below."""

    exit_status = 1


class InputError(ToricDesignError, ValueError):
    """A design, model, file or option that cannot be used."""

    exit_status = 2


class TooLargeError(InputError):
    """Work that was refused because it would not fit in memory, or would take too long."""


class ProgramError(ToricDesignError, RuntimeError):
    """An outside program is missing, failed, ran out of time or gave a wrong answer."""


class DesignWarning(UserWarning):
    """The input was used as given, but may not be what was meant."""
