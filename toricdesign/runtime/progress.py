"""Notes and progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

from toricdesign.runtime.summary import printable
from toricdesign.runtime.work import clock, seconds_left

# Where standard error is no terminal, notes stand in for the bar: the first after this many
# seconds, and then ever more rarely.
_FIRST_NOTE_SECONDS, _MOST_SECONDS_BETWEEN_NOTES = 15, 600
# A step's pace says little before this.
_LEAST_STEP_SECONDS = 1
# When the running command owes its first note, whichever step it is then in.
_command_note_due = inf
# A step is stalled if no progress has been reported for this long, and `_last_news` is when it was.
_STALLED_SECONDS = 5
_last_news = -inf


def note(text: str) -> None:
    """Tell the user something that is no part of the answer."""
    print(f"note: {printable(text)}", file=sys.stderr, flush=True)


def _time_text(seconds: float) -> str:
    """A time in a unit that suits it.

    >>> _time_text(42.3), _time_text(600), _time_text(9000), _time_text(1e6), _time_text(1e9)
    ('42 s', '10 min', '2.5 h', '12 days', '32 years')
    """
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    days = seconds / 86400
    if days < 3:
        return f"{seconds / 3600:.1f} h"
    return f"{days:.0f} days" if days < 1000 else f"{days / 365:.2g} years"


def start_command() -> None:
    """Count the wait for the first note from now, so that many short steps are not all silent."""
    global _command_note_due
    _command_note_due = clock() + _FIRST_NOTE_SECONDS


class _Notes:
    """Progress as an occasional line, for a log or a notebook."""

    def __init__(self, label: str, total: float, done: float) -> None:
        self.label, self.total, self.done, self.done_before = label, total, done, done
        self.started, self.next_note = clock(), float(_FIRST_NOTE_SECONDS)

    def advance(self, amount: float) -> None:
        global _command_note_due
        self.done += amount
        elapsed = clock() - self.started
        speaks_for_command = (
            self.started + elapsed >= _command_note_due
            and elapsed >= _LEAST_STEP_SECONDS
            and self.done < self.total
        )
        if not (elapsed >= self.next_note or speaks_for_command) or self.done <= self.done_before:
            return
        _command_note_due = inf
        pause = min(max(elapsed, _FIRST_NOTE_SECONDS), _MOST_SECONDS_BETWEEN_NOTES)
        self.next_note = elapsed + pause
        if self.done >= self.total:
            note(f"{self.label}: past its forecast, and still working")
            return
        left = elapsed * (self.total - self.done) / (self.done - self.done_before)
        text = f"{min(100 * self.done / self.total, 99):.2g}% done, about {_time_text(left)} left"
        if left > 2 * seconds_left():
            text += (
                f" at this pace, but it is stopped after about {_time_text(seconds_left())} more"
            )
        note(f"{self.label}: {text}")


class Overrun:
    """The progress of one walk through a tree, in case it is far larger than was forecast.

    The step that it is part of then has nothing to report. So this speaks only while that stalls.
    """

    def __init__(self, label: str) -> None:
        self._notes = _Notes(f"{label}, far longer than forecast", 1, 0)

    def reach(self, share: float) -> None:
        """Report the share of the tree that is done."""
        if sys.stderr and clock() - _last_news > _STALLED_SECONDS:
            self._notes.advance(max(min(share, 0.99) - self._notes.done, 0))


@contextmanager
def progress(
    label: str | None, total: float, done: float = 0
) -> Iterator[Callable[[float], object]]:
    """Give a function that reports an amount of the `total` as done. Quick work shows nothing.

    A terminal gets a bar after a second. `done` is what an earlier run has finished already.
    """
    if label is None or not sys.stderr:
        yield lambda _: None
        return
    with _display(label, total, done) as show:

        def advance(amount: float) -> None:
            global _last_news
            nonlocal done
            done += amount
            if amount > 0 and done < total:
                _last_news = clock()
            show(amount)

        yield advance


@contextmanager
def _display(label: str, total: float, done: float) -> Iterator[Callable[[float], object]]:
    if not sys.stderr.isatty():
        yield _Notes(label, total, done).advance
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, about {remaining} left"
    options = {"delay": 1, "leave": False, "bar_format": layout, "smoothing": 0}
    with tqdm(desc=label, total=total, initial=min(done, total), **options) as bar:
        yield lambda amount: bar.update(min(amount, total - bar.n))
