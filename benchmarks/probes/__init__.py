"""The probes by which `benchmarks/prices.py` measures each price.

A probe sets up its input, and returns a function that does the work on one core in a few tenths of
a second. That work must be charged to the meter. If the prices only serve a forecast, the function
charges the forecast itself. Prices that share a probe are refitted by one factor.
"""

PROBES = {}


def probe(*prices):
    """Register a probe for the prices with these names."""

    def register(function):
        PROBES[prices] = function
        return function

    return register
