"""One self-contained HTML page about a design, for a reader who has none of the software."""

from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path

from toricdesign import __version__
from toricdesign.analysis.estimand import ColumnNames, VarianceRatio, as_estimand
from toricdesign.analysis.loss.loss_profile import LossProfile, planned_signal
from toricdesign.analysis.loss.precision import DEFAULT_LOSE
from toricdesign.model.matrix import MatrixLike, ModelMatrix
from toricdesign.report import sections
from toricdesign.report.findings import Findings, LeftOut, gather
from toricdesign.report.markup import escaped
from toricdesign.runtime.arguments import flag, whole_number
from toricdesign.runtime.files import PathLike, check_destination, write_text
from toricdesign.runtime.workers import Executor, Workers

_SUFFIXES = (".html", ".htm")
# The page runs no script and loads nothing, whatever the names in it.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CREDIT = (
    f"Made with toricdesign {__version__}. The method is that of Fontana, Rapallo and Wynn,"
    " <cite>Circuits for robust designs</cite>, arXiv:2106.11213."
)


def write_report(
    matrix: MatrixLike,
    path: PathLike,
    *,
    title: str = "Robustness of a design",
    lose: int = DEFAULT_LOSE,
    nuisance: ColumnNames = None,
    random: str | None = None,
    variance_ratio: VarianceRatio = None,
    lose_by: str | None = None,
    effect: float | None = None,
    alpha: float | None = None,
    seed: int = 0,
    command: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Findings:
    """Write a report on a design to an .html file, and return its verdict.

    A part that is too large to count is estimated or left out, and the page says which. `command`
    is shown as the way to make the page again. By default that is the call to this function.
    The options for losses, blocks and power are as in `loss_profile`.

    >>> import toricdesign as td
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     X = td.model_matrix(td.full_factorial(2, 3), "main")
    ...     write_report(X, f"{folder}/report.html").verdict[0]
    'This design estimates the model, and still does if it loses any one run.'
    """
    target = check_destination(path, _SUFFIXES)
    estimand = as_estimand(matrix, nuisance, random, variance_ratio)
    title, lose, seed = str(title), whole_number("lose", lose, 0), whole_number("seed", seed, 0)
    signal, workers = planned_signal(estimand.X, effect, alpha), Workers(jobs, executor)
    found = gather(estimand, lose, lose_by, signal, seed, workers, flag("force", force))
    options: dict[str, object] = {
        "title": title,
        "seed": seed,
        "lose": None if lose == DEFAULT_LOSE else lose,
    }
    options |= {"nuisance": list(estimand.nuisance_factors) or None, "lose_by": lose_by}
    ratio = None if variance_ratio is None else str(variance_ratio)
    options |= {"random": random, "variance_ratio": ratio, "effect": effect, "alpha": alpha}
    command = str(command or _python_call(estimand.X, target, options))
    write_text(target, _page(found, title, command))
    return found


def _python_call(X: ModelMatrix, target: Path, options: Mapping[str, object]) -> str:
    model = f", {X.model!r}" if X.model_source == "given" else ""
    where = f", where={list(X.constraints)!r}" if X.constraints else ""
    region = f", region={X.region!r}" if X.region else ""
    matrix = "matrix" if X.model is None else f"td.model_matrix(design{model}{where}{region})"
    given = ", ".join(f"{name}={value!r}" for name, value in options.items() if value is not None)
    return f"import toricdesign as td\ntd.write_report({matrix}, {target.name!r}, {given})"


def _sections(found: Findings, command: str) -> Iterator[tuple[str, str, list[str]]]:
    """Each section's anchor, heading and content."""
    X, profile = found.X, found.profile
    if found.losses is not None:
        yield "lost", "The runs that were lost", sections.lost_runs(X, found.losses)
    yield "design", "The design and the model", sections.design(found)
    if found.gaps is not None and found.aliases is not None:
        yield "gaps", "What cannot be estimated", sections.gaps(found.gaps, found.aliases)
    if isinstance(profile, LossProfile):
        yield "precision", "Precision after loss", sections.precision(X, profile)
        if power := sections.power(profile):
            yield "power", "Power", power
        yield "losses", "If runs are lost", sections.losses(profile)
        critical = sections.critical_runs(X, profile)
        if found.cocircuits is not None:
            critical += sections.smallest_cocircuits(X, found.cocircuits)
        yield "critical", "Critical runs", critical
    else:
        why = profile or LeftOut("the model is inestimable before any run is lost")
        yield "losses", "Lost runs and critical runs", sections.left_out(why)
    yield "comparison", "Robustness and D-efficiency", sections.comparison(found)
    yield "circuits", "Circuits", sections.circuits(found)
    yield "reproduce", "Reproducing this", sections.reproduction(found, command)


def _page(found: Findings, title: str, command: str) -> str:
    body = ['<section id="verdict">', *sections.verdict(found), "</section>"]
    for anchor, heading, pieces in _sections(found, command):
        body += [f'<section id="{anchor}"><h2>{heading}</h2>', *pieces, "</section>"]
    style = files("toricdesign.report").joinpath("page.css").read_text(encoding="utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escaped(title)}</title>\n<style>\n{style}</style>\n</head>",
        f"<body>\n<main>\n<h1>{escaped(title)}</h1>",
        *body,
        f"</main>\n<footer>{_CREDIT}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)
