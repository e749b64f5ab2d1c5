"""Power against seeded simulations in R: `lm` for independent runs, and `nlme` for a split plot."""

import shutil
import subprocess
from fractions import Fraction
from itertools import product
from math import sqrt

import pytest

import toricdesign as td
from tests.bridges.support import missing
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.power import Signal, TermTests

# Each column of y is one experiment. The F test compares the fits with and without the term.
LM = """
y <- with(runs, {mean}) + matrix(rnorm(nrow(runs) * {draws}), nrow(runs))
full <- lm(y ~ {model}, runs)
less <- update(full, . ~ . - {term})
own <- less$df.residual - full$df.residual
f <- (deviance(less) / deviance(full) - 1) * full$df.residual / own
cat(mean(pf(f, own, full$df.residual, lower.tail = FALSE) < 0.05), "")
"""
# The variance ratio is 1, and each fit estimates it afresh.
NLME = """
cat(rowMeans(replicate({draws}, {{
  runs$y <- with(runs, W + S / 2 + rnorm(max(plot))[plot] + rnorm(nrow(runs)))
  fit <- nlme::lme(y ~ W * S, runs, ~ 1 | plot, control = list(opt = "optim", apVar = FALSE))
  anova(fit, type = "marginal")[c("W", "S"), "p-value"] < 0.05
}})))
"""


def simulated(columns, lost, script):
    """The numbers that a script prints, given the runs that are left as `runs`."""
    program = shutil.which("Rscript") or missing("R")
    frame = ", ".join(f"{name} = c({str(list(cells))[1:-1]})" for name, cells in columns.items())
    start = f"""
        if (!nzchar(system.file(package = "nlme"))) quit(status = 77)
        set.seed(1)
        runs <- data.frame({frame})[-c({", ".join(str(run + 1) for run in lost)}), ]
    """
    done = subprocess.run(
        [program, "--vanilla", "-"], input=start + script, capture_output=True, text=True
    )
    if done.returncode == 77:
        missing("R's nlme")
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def near(power, draws):
    """Within three standard errors of a simulation."""
    return pytest.approx(power, abs=3 * sqrt(power * (1 - power) / draws))


def test_fixed_blocks_after_a_loss_agree_with_lm():
    x, z, g = zip(*product([-1, 0, 1], [-1, 1], "pqr"), strict=True)
    day = [f"d{(i + i // 3) % 3}" for i in range(18)]
    columns, lost, draws = {"x": x, "z": z, "g": g, "day": day}, [0, 4], 20_000
    model = "x + z + g + x:z + I(x^2)"
    estimand = as_estimand(td.model_matrix(td.Design(columns), model), "day")
    power = TermTests(Information(estimand)).power(lost)
    # Levels p and q have each lost a run, so they are the least favourable pair.
    means = {"x": "x", "x:z": "x * z", "I(x^2)": "2 * x^2", "g": "(g == 'p') - (g == 'q')"}
    script = "".join(
        LM.format(mean=mean, term=term, model=f"day + {model}", draws=draws)
        for term, mean in means.items()
    )
    ours = [power[term] for term in ("x", "x:z", "x^2", "g")]
    theirs = simulated(columns, lost, script)
    assert theirs == [near(figure, draws) for figure in ours]


def test_a_split_plot_after_a_loss_agrees_with_nlme():
    plot = [1 + i // 4 for i in range(32)]
    columns = {"W": [(-1) ** k for k in plot], "S": [-1, 1] * 16, "plot": plot}
    lost, draws = [0, 1, 2, 3, 4], 300
    estimand = as_estimand(td.model_matrix(td.Design(columns), "W*S"))
    information = Information(estimand.with_random_blocks(plot, Fraction(1)))
    ours = [TermTests(information).power(lost)["W"]]
    ours.append(TermTests(information, Signal(effect=1)).power(lost)["S"])
    theirs = simulated(columns, lost, NLME.format(draws=draws))
    assert theirs == [near(figure, draws) for figure in ours]
