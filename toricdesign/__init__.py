"""Exact circuits, toric ideals and robust fractions for the design of experiments.

>>> import toricdesign as td
>>> X = td.model_matrix(td.full_factorial(2, 3, 4), "A + B*C")
>>> len(td.circuits(X))
66
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each public name and its module. A module is imported when one of its names is first used, so
# that a small job pays for none of numba, sympy and matplotlib.
_EXPORTS = {
    "DesignWarning": "errors",
    "InputError": "errors",
    "ProgramError": "errors",
    "TooLargeError": "errors",
    "ToricDesignError": "errors",
    "Design": "design.design",
    "Factor": "design.factor",
    "full_factorial": "design.design",
    "ModelMatrix": "design.model",
    "model_matrix": "design.model",
    "CircuitBasis": "matroid.circuit_basis",
    "circuits": "engines",
    "count_circuits": "engines",
    "read_circuits": "engines",
    "write_circuits": "engines",
    "circuit_classes": "analysis.classes",
    "read_design": "formats.reading",
    "write_design": "formats.writing",
    "write_matrix": "formats.writing",
    "named_design": "design.named",
    "fold_over": "design.derived",
    "block_design": "design.derived",
    "d_efficiency": "analysis.efficiency",
    "robustness": "analysis.robustness",
    "saturation": "analysis.saturation",
    "is_totally_unimodular": "analysis.unimodular",
    "unimodularity": "analysis.unimodular",
    "loss_profile": "analysis.loss_profile",
    "lost": "analysis.lost",
    "supersaturated": "analysis.supersaturated",
    "nested": "analysis.nested",
    "search": "selection.search",
    "simulate": "selection.simulate",
    "order": "selection.order",
    "pareto_front": "selection.pareto",
    "toric_ideal": "ideals",
    "verify": "verification",
    "MonomialMap": "algebra.ring",
    "decompose": "algebra.decomposition",
    "design_ideal": "algebra.points",
    "m2_script": "bridges.m2_script",
    "write_m2": "bridges.m2_script",
    "run_m2": "bridges.m2_run",
    "m2_package_folder": "bridges.m2_source",
    "sage_script": "bridges.sage_script",
    "write_sage": "bridges.sage_script",
    "to_sage_matrix": "bridges.sage_objects",
    "to_sage_matroid": "bridges.sage_objects",
    "to_sage_ideal": "bridges.sage_objects",
    "from_sage": "bridges.sage_objects",
    "doctor": "bridges.doctor",
    "write_report": "report.page",
    "plot_comparison": "report.loss_plots",
    "plot_importance": "report.loss_plots",
    "plot_loss_profile": "report.loss_plots",
    "plot_efficiency": "report.search_plots",
    "plot_pareto": "report.search_plots",
    "plot_simulation": "report.search_plots",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
