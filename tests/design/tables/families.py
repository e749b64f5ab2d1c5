"""Seeded tables of several kinds, under headings that say nothing of any column's role.

Each family gives its columns as (role, cells), where the role is F for a factor, R for a response
and B for bookkeeping.
"""

import random
from itertools import product

HEADINGS = ["Lämpö", "Aika", "Paine", "Syöttö", "Kiilto", "Väri", "Koko", "Määrä", "Laji", "Osa"]


def columns_of(runs):
    return [("F", list(cells)) for cells in zip(*runs, strict=True)]


def factorial(rng, least=16):
    levels = [(150, 180), ("p", "q", "r"), (5, 10, 15), (-1, 1), (0.2, 0.4)]
    runs = list(product(*rng.sample(levels, rng.choice([2, 3]))))
    runs *= max(2, -(-least // len(runs)))
    return rng.sample(runs, len(runs))


def composite(rng):
    count, alpha = rng.choice([(2, 1.414), (3, 1.682), (3, 1), (4, 2)])
    axial = [[s * (i == j) for i in range(count)] for j in range(count) for s in (-alpha, alpha)]
    coded = [*product((-1, 1), repeat=count), *axial, *[[0] * count] * rng.randint(4, 6)]
    runs = [[round(60 * (j + 1) + 10 * x, 2) for j, x in enumerate(run)] for run in coded]
    return rng.sample(runs, len(runs))


def measured(rng, runs):
    return "R", [round(rng.gauss(50, 8), 1) for _ in runs]


def counted(rng, runs):
    first = runs[0][0]
    return "R", [sum(rng.random() < 0.2 + 0.15 * (x[0] == first) for _ in range(14)) for x in runs]


def scored(rng, runs):
    return "R", [min(9, max(1, round(rng.gauss(5, 1.5)))) for _ in runs]


def counts_after_a_factorial(rng):
    runs = factorial(rng)
    return [*columns_of(runs), counted(rng, runs), scored(rng, runs)]


def scores_after_a_composite(rng):
    runs = composite(rng)
    return [*columns_of(runs), scored(rng, runs), measured(rng, runs)]


def a_count_after_a_measurement(rng):
    runs = factorial(rng)
    return [*columns_of(runs), measured(rng, runs), counted(rng, runs)]


def the_response_first(rng):
    runs = factorial(rng)
    return [measured(rng, runs), *columns_of(runs)]


def rows_removed(rng):
    runs = rng.choice([factorial, composite])(rng)[2:]
    return [*columns_of(runs), measured(rng, runs)]


def a_plan_with_rows_removed(rng):
    return columns_of(rng.choice([factorial, composite])(rng)[rng.randint(1, 3) :])


def an_irregular_fraction(rng):
    grid = list(product((1, 2, 3), "uv", (10, 20, 30, 40), (0.5, 1, 1.5)))
    runs = rng.sample(grid, rng.randint(12, 24))
    return [*columns_of(runs), measured(rng, runs)]


def a_control_that_is_used_more(rng):
    doses = [0] * rng.randint(4, 6) + [dose for dose in (1, 2, 3, 4) for _ in range(2)]
    runs = list(product("abc"[: rng.randint(2, 3)], doses))
    return [*columns_of(runs), measured(rng, runs)]


def numbered_points(rng):
    runs = factorial(rng)
    points = sorted(set(runs))
    numbers = [points.index(run) + 1 for run in runs]
    return [("B", numbers), *columns_of(runs), measured(rng, runs)]


def a_program_in_another_language(rng):
    runs = composite(rng)
    kinds = [sum(x != 60 * (j + 1) for j, x in enumerate(run)) for run in runs]
    order = list(range(1, len(runs) + 1))
    books = [rng.sample(order, len(order)), order, [{0: 0, 1: -1}.get(k, 1) for k in kinds]]
    return [*(("B", cells) for cells in books), *columns_of(runs), measured(rng, runs)]


def a_field_book(rng):
    size, blocks = rng.randint(5, 12), rng.randint(3, 4)
    runs = [(f"b{b}", f"g{g}") for b in range(blocks) for g in rng.sample(range(size), size)]
    plots = [100 * (i // size + 1) + i % size + 1 for i in range(len(runs))]
    block, variety = columns_of(runs)
    return [("B", plots), variety, measured(rng, runs), block]


def varieties_at_some_sites(rng):
    sites = list(product((2019, 2020), ("north", "south", "east")))
    runs = [(*site, g) for site in sites for g in sorted(rng.sample(range(1, 15), 9))]
    return [*columns_of(runs), measured(rng, runs)]


def entries_and_checks(rng):
    blocks, size = rng.randint(3, 5), rng.randint(3, 8)
    runs = [
        (entry, f"b{b}")
        for b in range(blocks)
        for entry in ("local", "best", *range(b * size + 1, (b + 1) * size + 1))
    ]
    return [*columns_of(runs), measured(rng, runs)]


def numbered_whole_plots(rng):
    plots = list(enumerate(["dry", "wet"] * rng.randint(2, 4), 1))
    runs = [(*plot, variety) for plot in plots for variety in rng.sample("abc", 3)]
    (_, numbers), *factors = columns_of(runs)
    return [("B", numbers), *factors, measured(rng, runs)]


FAMILIES = [
    counts_after_a_factorial,
    scores_after_a_composite,
    a_count_after_a_measurement,
    the_response_first,
    rows_removed,
    a_plan_with_rows_removed,
    an_irregular_fraction,
    a_control_that_is_used_more,
    numbered_points,
    a_program_in_another_language,
    a_field_book,
    varieties_at_some_sites,
    entries_and_checks,
    numbered_whole_plots,
]


def table_of(family, seed):
    """A table as CSV, with the names of its factors and those of its responses."""
    rng = random.Random(f"{family.__name__} {seed}")
    roles, cells = zip(*family(rng), strict=True)
    names = rng.sample(HEADINGS, len(roles))
    text = "".join(",".join(map(str, row)) + "\n" for row in [names, *zip(*cells, strict=True)])
    named = list(zip(names, roles, strict=True))
    return text, *(tuple(name for name, role in named if role == kind) for kind in "FR")
