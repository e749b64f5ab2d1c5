"""Which outside programs are here, whether they work, and how to get the rest."""

import json
import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

from toricdesign import __version__
from toricdesign.bridges import four_ti_two
from toricdesign.bridges.compiling import Kernels, compile_kernels
from toricdesign.bridges.lattice_bases import ENGINES, external_circuits
from toricdesign.bridges.m2 import session as macaulay2
from toricdesign.bridges.m2.package import m2_package_folder
from toricdesign.bridges.process import ProgramJob, job, search_path
from toricdesign.bridges.programs import NAMES, find, install_hint, wheel_folders
from toricdesign.errors import ProgramError
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.results import Key, Result, Written

_SECONDS = 60
# The test job. 64-bit 4ti2 overflows on it, so it also shows that arbitrary precision works.
_ROWS = np.array([[1, x, x * x] for x in (1, 10**5, 10**6 + 3, 10**7 + 19, 10**8 + 7)])
_NOTEBOOK = "notebook kernel"
_KERNEL_JOB = """
import nbclient, nbformat
notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("binomial(30, 15)")])
nbclient.NotebookClient(notebook, kernel_name="probe").execute()
print(notebook.cells[0].outputs)
"""


class Finding(NamedTuple):
    """One program. Its `status` is ok, missing or broken, and `advice` says what to do."""

    name: str
    status: str
    version: str | None = None
    path: str | None = None
    source: str | None = None
    advice: str | None = None


def _findings_in_json(programs: dict[str, Finding]) -> dict[str, Any]:
    return {key: finding._asdict() for key, finding in programs.items()}


@dataclass(frozen=True, repr=False)
class Diagnosis(Result, wording="programs.diagnosis"):
    """A finding for each of m2, 4ti2, sage and notebook. True unless one is there but broken.

    `kernels` says what was built, if that was asked for.
    """

    programs: Annotated[dict[str, Finding], Written(_findings_in_json)]
    kernels: Annotated[Kernels | None, Written(Kernels._asdict)] = None

    @property
    def version(self) -> Key[str]:
        return __version__

    @property
    def m2_package(self) -> Key[str]:
        return str(m2_package_folder())

    def __bool__(self) -> bool:
        return all(finding.status != "broken" for finding in self.programs.values())


def doctor(*, compile: bool = False) -> Diagnosis:
    """Look for each optional program, and run a tiny job on it.

    With `compile`, also build every kernel now, so that no later job has to wait for one.

    >>> list(doctor().programs)
    ['m2', '4ti2', 'sage', 'notebook']
    """
    kernels = compile_kernels() if flag("compile", compile) else None
    programs = {engine: _engine(engine) for engine in ENGINES} | {"notebook": _notebook()}
    return Diagnosis(programs, kernels)


def _engine(engine: str) -> Finding:
    finding = Finding(NAMES[engine], "missing", advice=install_hint(engine))
    try:
        program = find(engine)
        if program is None:
            return finding
        finding = finding._replace(path=str(program.path), source=program.source)
        finding = finding._replace(version=_version(engine, program.path))
        external_circuits(_ROWS, engine, timeout=_SECONDS)
    except ProgramError as error:
        return finding._replace(status="broken", advice=f"{error}\n  For another: {finding.advice}")
    lacking = [tool for tool in four_ti_two.ENDINGS if engine == "4ti2" and not _has_4ti2(tool)]
    advice = f"this build lacks {', '.join(lacking)}; {finding.advice}" if lacking else None
    return finding._replace(status="ok", advice=advice)


def _has_4ti2(tool: str) -> bool:
    try:
        return find("4ti2", tool) is not None
    except ProgramError:
        return False


def _version(engine: str, path: Path) -> str | None:
    with job(NAMES[engine]) as work:
        if engine == "sage":
            (work.folder / "ask.py").write_text("import sage.version\nprint(sage.version.version)")
            command = [str(path), "ask.py"]
        elif engine == "m2":
            command = [*macaulay2.launcher(path), "--version"]
        else:
            command = [*four_ti_two.launcher(path, "circuits"), "--version"]
        try:
            work.run(command, _SECONDS)
        except ProgramError:  # The test job shows whether the program works.
            return None
        number = re.search(r"\d+(\.\d+)+", work.output)
        return number and number[0]


def _notebook() -> Finding:
    """Start the real kernel on the Macaulay2 that Jupyter would use, or else on the wheel's."""
    if not all(map(find_spec, ("m2_kernel", "nbclient", "nbformat"))):
        return Finding(_NOTEBOOK, "missing", advice='pip install ".[m2,notebook]" in a clone')
    from jupyter_client.kernelspec import find_kernel_specs

    finding = Finding(_NOTEBOOK, "ok", metadata.version("macaulay2-jupyter-kernel"))
    usual = shutil.which("M2")
    folders = [Path(usual).parent] if usual else []
    folders += [folder for folder in wheel_folders() if (folder / "M2").exists()]
    if not folders:
        return finding._replace(
            status="missing", advice=f"it needs Macaulay2: {install_hint('m2')}"
        )
    # The kernel waits long for a Macaulay2 that is too old for it, so do not try one.
    recent = [folder for folder in folders if _is_recent(_version("m2", folder / "M2"))]
    if not recent:
        newer = 'it needs Macaulay2 1.23 or later: pip install ".[m2]" in a clone'
        return finding._replace(status="missing", advice=newer)
    finding = finding._replace(path=str(recent[0] / "M2"), source="its Macaulay2")
    try:
        with job("the notebook kernel") as work:
            _run_kernel(work, recent[0])
    except ProgramError as error:
        return finding._replace(status="broken", advice=str(error))
    steps = []
    if str(recent[0] / "M2") != usual:
        steps.append(f'  export PATH={shlex.quote(str(recent[0]))}:"$PATH"')
    if "m2" not in find_kernel_specs():  # Its installer runs M2, so PATH comes first.
        steps.append(f"  {shlex.quote(sys.executable)} -m m2_kernel install --sys-prefix")
    advice = "\n".join(["before you start Jupyter, run", *steps]) if steps else None
    return finding._replace(advice=advice)


def _is_recent(version: str | None) -> bool:
    """The kernel's start-up code uses the operator ??, which came with Macaulay2 1.23."""
    return version is not None and tuple(map(int, version.split("."))) >= (1, 23)


def _run_kernel(work: ProgramJob, m2_folder: Path) -> None:
    spec = work.folder / "kernels" / "probe" / "kernel.json"
    spec.parent.mkdir(parents=True)
    start = [sys.executable, "-m", "m2_kernel", "-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": start, "display_name": "probe", "language": "Macaulay2"}))
    settings = {"JUPYTER_PATH": str(work.folder), "PATH": search_path(str(m2_folder))}
    (work.folder / "probe.py").write_text(_KERNEL_JOB)
    work.run([sys.executable, "probe.py"], _SECONDS, settings)
    if "155117520" not in work.output:  # The kernel calls a cell "ok" whatever became of it.
        raise work.error("did not compute binomial(30, 15)")
