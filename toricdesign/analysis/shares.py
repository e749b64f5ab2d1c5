"""A share that was either counted or estimated, and that shows which."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from math import sqrt
from typing import Annotated

from toricdesign.runtime.results import Hidden, Key, Named, Record

_Z = 1.959963984540054  # The 97.5th percentile of the normal distribution.
# An estimate is in doubt if its interval reaches this many times higher.
_FAR_TOO_LOW = 30


class Obtained(StrEnum):
    """How a share was obtained. Only a count is exact."""

    COUNT = "count"
    UNIFORM = "uniform"  # from random subsets
    SEQUENTIAL = "sequential"  # from random walks, where few subsets would be hits
    LOWER_BOUND = "lower bound"  # from another share that cannot be greater
    ROUGH = "rough"  # in passing, and so with no interval


@dataclass(frozen=True)
class Share(Record):
    """An exact fraction, or an estimate with its 95% `interval`.

    It is a share of so many `subsets`, or with None, a chance. `samples` counts the random subsets
    or walks behind an estimate.

    >>> print(Share.counted(58, 70), Share.sampled(30, 100))
    82.86% about 30.0% (21.8% to 39.6%)
    """

    value: Annotated[Fraction, Named("share")]
    subsets: Hidden[int | None] = None
    method: Hidden[Obtained] = Obtained.COUNT
    interval: tuple[float, float] | None = None
    samples: Hidden[int | None] = None

    @classmethod
    def counted(cls, count: int, subsets: int) -> "Share":
        """An exact share. It is 0 if there are no subsets."""
        return cls(Fraction(count, subsets or 1), subsets)

    @classmethod
    def sampled(cls, hits: int, samples: int, subsets: int | None = None) -> "Share":
        interval = wilson_interval(hits, samples)
        return cls(Fraction(hits, samples), subsets, Obtained.UNIFORM, interval, samples)

    @classmethod
    def rough(cls, value: Fraction, subsets: int) -> "Share":
        return cls(value, subsets, Obtained.ROUGH)

    @property
    def exact(self) -> Key[bool]:
        return self.method is Obtained.COUNT

    @property
    def count(self) -> int:
        """How many of the subsets the share stands for. It is an estimate if the share is."""
        assert self.subsets is not None, "a chance has no count"
        return round(self.value * self.subsets)

    @property
    def bounds(self) -> tuple[float, float]:
        """The interval, or the value twice if there is none."""
        return self.interval or (float(self), float(self))

    @property
    def may_be_far_too_low(self) -> bool:
        """Whether the interval reaches so high that the estimate says little."""
        if self.interval is None or self.method is Obtained.LOWER_BOUND:
            return False
        return self.interval[1] > _FAR_TOO_LOW * self.value > 0

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        """A percentage. An exact share is never rounded to 0% or 100%.

        >>> [str(Share(Fraction(k, 10**6))) for k in (0, 1, 128000, 999999, 10**6)]
        ['0%', '<0.01%', '12.80%', '>99.99%', '100%']
        """
        if self.interval is not None:
            # The ends are rounded outwards, to tenths of a percent.
            low, high = int(1000 * self.interval[0]), 1000 - int(1000 * (1 - self.interval[1]))
            if self.value in (0, 1):
                bound = f"over {low / 10}" if self.value else f"under {high / 10}"
                return f"about {float(self):.0%} ({bound}%)"
            digits = 1 if 1 <= 1000 * self.value <= 999 else 3
            return f"about {float(self):.{digits}%} ({low / 10}% to {high / 10}%)"
        if self.value in (0, 1):
            return f"{float(self):.0%}"
        return {"0.00%": "<0.01%", "100.00%": ">99.99%"}.get(text := f"{float(self):.2%}", text)


def wilson_interval(hits: int, samples: int) -> tuple[float, float]:
    """A 95% confidence interval for a proportion."""
    middle, spread = hits + _Z**2 / 2, _Z * sqrt(hits * (1 - hits / samples) + _Z**2 / 4)
    low, high = ((middle + sign * spread) / (samples + _Z**2) for sign in (-1, 1))
    return low if hits else 0.0, high if hits < samples else 1.0


def count_text(count: int) -> str:
    """A count for a table's cell: in full where that fits, and otherwise to four figures.

    >>> count_text(3003), count_text(2**100)
    ('3,003', '1.268e+30')
    """
    return f"{count:,}" if count < 10**19 else f"{Decimal(count):.3e}"


def share_text(value: Fraction) -> str:
    """A share to four places, or more where four would round it to 0 or 1.

    >>> [share_text(Fraction(x)) for x in ("164/220", "0.99999", "5.8e-7", "1e-400")]
    ['0.7455', '0.99999', '5.8e-07', '1.00e-400']
    """
    if 0 < value < Fraction(1, 10**300):
        return f"{Decimal(value.numerator) / Decimal(value.denominator):.2e}"
    if 0 < value < Fraction(1, 1000):
        return f"{float(value):.3g}"
    places = next(k for k in range(4, 17) if value == 1 or round(value, k) < 1 or k == 16)
    return f"{float(value):.{places}f}"
