"""Running Macaulay2 on a script, and reading matrices back."""

import shlex
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from toricdesign.algebra.notation import m2_field, number_text
from toricdesign.algebra.term_order import TermOrder
from toricdesign.bridges import four_ti_two
from toricdesign.bridges.listing import sequence
from toricdesign.bridges.m2.package import definitions_for
from toricdesign.bridges.process import ProgramJob, search_path
from toricdesign.bridges.programs import find, install_hint, require
from toricdesign.errors import ProgramError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact, root
from toricdesign.runtime.progress import note

# Each basis, as a list of vectors. They are left as 4ti2 gave them, for the caller to check.
_BASES = {
    "circuits": "kernelVectors(toricCircuits, A)",
    "markov": "kernelVectors(toricMarkov, A)",
    "graver": "kernelVectors(toricGraver, A)",
    "groebner": "apply(first entries gens gb designToricIdeal(A, R),"
    " f -> difference toSequence exponents f)",
}
_SAVE = """
saveRows = (name, vectors, K) -> (
    file := openOut name;
    file << #vectors << " " << K << endl;
    for u in vectors do file << demark(" ", apply(u, toString)) << endl;
    close file);
"""
# Over a number field K, a vector is saved as its entries' coordinates in a basis of monomials in
# the field's generators, with denominators cleared. The exponents of those monomials are saved too.
_SAVE_OVER_FIELD = """
fieldBasis = flatten entries basis coefficientRing K;
saveRows("monomials", apply(fieldBasis, m -> first exponents m), numgens coefficientRing K);
coordinatesOf = u -> (
    rationals := flatten table(u, fieldBasis, (a, m) -> coefficient(m, lift(a, ring m)));
    scale := lcm apply(rationals, denominator);
    apply(rationals, q -> lift(scale * q, ZZ)));
"""


class Wanted(NamedTuple):
    """A result to read back: `code` gives a list of vectors, each of this `length`.

    They are vectors of integers, unless they are `over_field`, which is then the field of A.
    """

    code: str
    length: int
    over_field: bool = False


def launcher(path: Path) -> list[str]:
    """The command that starts Macaulay2. Its launcher fails in a folder whose name has a space."""
    binary = path.with_name("M2-binary")
    return [str(binary if " " in str(path) and binary.exists() else path)]


def run_script(
    work: ProgramJob,
    script: str,
    field: Field,
    results: Mapping[str, Wanted],
    timeout: float | None,
) -> dict[str, np.ndarray]:
    """Run a script whose matrix lies in `field`, and then read back the `results` by name."""
    program = require("m2").path
    in_field = {name for name, wanted in results.items() if wanted.over_field and field.degree > 1}
    lines = [script, _SAVE, _SAVE_OVER_FIELD if in_field else ""]
    for name, (code, length, _) in results.items():
        if name in in_field:
            code, length = f"apply({code}, coordinatesOf)", length * field.degree
        lines.append(f'saveRows("{name}", {code}, {length});\n')
    (work.folder / "script.m2").write_text("\n".join(lines), "utf-8")
    # FourTiTwo passes paths to a shell unquoted, so both of these are relative to the folder.
    settings = {"PATH": search_path(_link_4ti2(work.folder)), "TMPDIR": "."}
    try:
        work.run([*launcher(program), "--script", "script.m2"], timeout, settings)
    except ProgramError as error:
        if "could not find 4ti2" not in work.output:
            raise
        raise ProgramError(f"{error}\nTo get 4ti2: {install_hint('4ti2')}") from None
    if four_ti_two.IN_64_BITS in work.output:
        note(four_ti_two.IN_64_BITS)
    basis = _field_basis(work, field) if in_field else []
    return {
        name: work.read_vectors(name, length, basis)
        if name in in_field
        else work.read_matrix(name, length)
        for name, (_, length, _) in results.items()
    }


def _field_basis(work: ProgramJob, field: Field) -> list[Exact]:
    """The values of the monomials that Macaulay2 took as a basis of the field."""
    generators = [root(x.radicand, x.order) for x in field.generators]
    monomials = work.read_matrix("monomials", len(generators)).tolist()
    return [prod(map(pow, generators, exponents)) for exponents in monomials]


def _link_4ti2(folder: Path) -> str:
    """Offer Macaulay2 the 4ti2 that was found, wherever that is and whatever it is named."""
    (folder / "bin").mkdir()
    for tool in four_ti_two.ENDINGS:
        try:
            program = find("4ti2", tool)
        except ProgramError:
            if tool == "circuits":  # Some builds lack the others, which few scripts need.
                raise
            continue
        if program is not None:
            command = shlex.join(four_ti_two.launcher(program.path, tool))
            (folder / "bin" / tool).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (folder / "bin" / tool).chmod(0o700)
    return "bin"


def compute(
    work: ProgramJob, rows: np.ndarray, basis: str, order: TermOrder, timeout: float | None
) -> np.ndarray:
    """A basis of the kernel of A = rowsᵗ, unchecked, one vector a row."""
    field = field_of(rows)
    entries = ",\n".join(
        sequence((number_text(x, "m2") for x in row), "{}") for row in rows.T.tolist()
    )
    if field.degree > 1:  # There is no toric ideal, so the basis is that of the circuits.
        code = "rowsOf designCircuits A"
        statements = [m2_field(field), f"A = matrix(K, {{\n{entries}}});"]
    else:
        code, statements = _BASES[basis], [f"A = matrix {{\n{entries}}};"]
    if basis == "groebner":
        statements.append(f"R = QQ[x_1 .. x_{len(rows)}, MonomialOrder => {order.to_m2()}];")
    script = "\n".join([definitions_for(code), *statements])
    wanted = {"basis": Wanted(code, len(rows), over_field=True)}
    return run_script(work, script, field, wanted, timeout)["basis"]
