"""Measure the prices in `toricdesign/runtime/prices.py` again.

    python benchmarks/prices.py [--write] [WORD ...]

Each probe in `probes/` does work that consists mostly of a few priced steps. Its processor time,
divided by what the prices say that it costs, is the factor by which those prices are off. `--write`
multiplies them by that factor in the table. WORDs choose the prices whose names hold one of them.
"""

import argparse
import re
import sys
import time
from importlib import import_module
from math import inf
from pathlib import Path

from measuring import hardware, table
from probes import PROBES
from threadpoolctl import threadpool_limits

from toricdesign.runtime import prices
from toricdesign.runtime.files import atomic_write
from toricdesign.runtime.work import capped

TABLE = Path(prices.__file__)
PRICE = re.compile(r"^([A-Z_0-9]+) = ([\d._e+-]+)", re.MULTILINE)


def factor_of(probe, repeats=3):
    """The least ratio of time taken to time priced. The first run, which compiles, is left out."""
    ratios = []
    for _ in range(1 + repeats):
        work = probe()
        with capped(inf) as meter:
            start = time.process_time()
            work()
            ratios.append((time.process_time() - start) / meter.spent)
    return min(ratios[1:])


def rewrite(factors):
    def refitted(match):
        name, price = match.groups()
        return f"{name} = {float(price) * factors[name]:.2g}" if name in factors else match[0]

    text = PRICE.sub(refitted, TABLE.read_text("utf-8"))
    with atomic_write(TABLE) as file:
        file.write(text.encode())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", type=str.upper)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for path in sorted(Path(__file__).with_name("probes").glob("[a-z]*.py")):
        import_module(f"probes.{path.stem}")
    listed = set(filter(str.isupper, vars(prices)))
    if odd := listed ^ {name for names in PROBES for name in names}:
        print(f"in only one of the table and the probes: {', '.join(sorted(odd))}", file=sys.stderr)
    factors = {}

    def rows():
        for names, probe in PROBES.items():
            if not options.words or any(word in " ".join(names) for word in options.words):
                factor = factor_of(probe)
                factors.update(dict.fromkeys(names, factor))
                yield ", ".join(names), f"{factor:.2f}"

    print(f"Measured on {hardware()}.")
    with threadpool_limits(1):
        table("Prices", ("prices", "time taken / time priced"), rows())
    if options.write:
        rewrite(factors)


if __name__ == "__main__":
    main()
