"""Notes and progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from toricdesign.runtime.summary import printable


def note(text: str) -> None:
    """Tell the user something that is no part of the answer."""
    print(f"note: {printable(text)}", file=sys.stderr, flush=True)


@contextmanager
def progress(label: str | None, total: float) -> Iterator[Callable[[float], object]]:
    """Give a function that advances a bar. The bar shows on a terminal only, after a second."""
    if label is None or not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, about {remaining} left"
    with tqdm(desc=label, total=total, delay=1, leave=False, bar_format=layout, smoothing=0) as bar:
        yield lambda amount: bar.update(min(amount, total - bar.n))
