"""Plan a case of `grouped_search` with pyoptex, from 100 starts, and time that when it is warm.

It reads the case as JSON, and prints the runs, block by block, and the seconds. It does not import
toricdesign, so that pyoptex can have an environment of its own.
"""

import json
import sys
import time

import numpy as np
from pyoptex._seed import set_seed
from pyoptex.doe import fixed_structure as doe
from pyoptex.doe.fixed_structure import metric, splitk_plot
from pyoptex.doe.fixed_structure.splitk_plot import metric as plot_metric
from pyoptex.utils.model import model2Y2X, partial_rsm_names

STARTS = 100
# pyoptex has only random blocks. Fixed blocks are their limit as the variance ratio grows.
RATIO_OF_FIXED_BLOCKS = 1e4


def factors_and_model(case, effect_of):
    levels, count = map(int, case["design"].split("^"))
    settings = np.linspace(-1, 1, levels).tolist()
    factors = [
        doe.Factor(f"x{j}", effect_of(j), type="continuous", levels=settings) for j in range(count)
    ]
    kind = {"quadratic": "quad", "2fi": "tfi"}[case["model"]]
    terms = partial_rsm_names({factor.name: kind for factor in factors})
    return factors, model2Y2X(terms, factors)


def split_plot(case, starts):
    """By pyoptex's quicker method, which is for plots of one size."""
    runs = splitk_plot.Plot(level=0, size=case["sizes"][0])
    plots = splitk_plot.Plot(level=1, size=len(case["sizes"]), ratio=case["ratio"])
    factors, model = factors_and_model(case, lambda j: plots if j < case["hard"] else runs)
    functions = splitk_plot.default_fn(factors, plot_metric.Dopt(), model)
    parameters = splitk_plot.create_parameters(factors, functions)
    return splitk_plot.create_splitk_plot_design(parameters, starts)[0]


def blocked(case, starts):
    of_runs = np.repeat(np.arange(len(case["sizes"])), case["sizes"])
    blocks = doe.RandomEffect(of_runs, ratio=case["ratio"] or RATIO_OF_FIXED_BLOCKS)
    factors, model = factors_and_model(case, lambda _: None)
    functions = doe.default_fn(factors, metric.Dopt(), model)
    parameters = doe.create_parameters(factors, functions, len(of_runs), block_effects=[blocks])
    return doe.create_fixed_structure_design(parameters, starts)[0]


if __name__ == "__main__":
    case = json.load(sys.stdin)
    plan = split_plot if case["hard"] else blocked
    plan(case, 1)
    set_seed(1)
    start = time.perf_counter()
    runs = plan(case, STARTS)
    seconds = time.perf_counter() - start
    print(json.dumps({"runs": runs.round().astype(int).to_dict("list"), "seconds": seconds}))
