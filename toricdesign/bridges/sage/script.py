"""SageMath scripts that stand alone, and running Sage as an engine."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from toricdesign.algebra.notation import variable_numbers
from toricdesign.algebra.term_order import TermOrder
from toricdesign.bridges.listing import comment, heading, rows_by_run, sequence
from toricdesign.bridges.process import ProgramJob
from toricdesign.bridges.programs import require
from toricdesign.bridges.sage.number_field import simple_extension
from toricdesign.errors import InputError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.files import PathLike, check_destination, write_text

SUFFIXES = (".py", ".sage")

# Plain Python that means the same under Sage's preparser, in all of Sage or in passagemath-modules.
_DEFINITIONS = '''\
from collections import Counter
from math import comb, lcm

try:
    import sage.all
except ImportError:  # passagemath, installed in parts
    import sage.all__sagemath_modules
from sage.matrix.constructor import matrix
from sage.matroids.constructor import Matroid
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ


def circuit_vectors(A):
    """The circuits of A's columns, by size of support, then by support.

    Over QQ they are scaled to coprime integers. Over a number field their first entry is 1.
    """
    supports = sorted((len(C), sorted(C)) for C in Matroid(matrix=A).circuits())
    vectors = []
    for _, support in supports:
        (relation,) = A.matrix_from_columns(support).right_kernel_matrix(basis="pivot").rows()
        values = [a / relation[0] for a in relation]
        if A.base_ring() is QQ:
            scale = lcm(*(a.denominator() for a in values))
            values = [int(scale * a) for a in values]
        entries = dict(zip(support, values))
        vectors.append([entries.get(i, 0) for i in range(A.ncols())])
    return vectors
'''
_CIRCUITS = """\
# The circuits: the minimal linear relations among the runs.
circuits = circuit_vectors(A)
print("circuits:", len(circuits))
for size, count in sorted(Counter(sum(a != 0 for a in u) for u in circuits).items()):
    print(f"  on {size} runs: {count}")
"""
_IDEAL = """\
# Their binomials, with one indeterminate for each run, generate the ideal J. It is not the toric
# ideal, which is its radical and can be larger.
R = PolynomialRing(QQ, len(run_numbers), [f"x{number}" for number in run_numbers])
try:
    binomials = [
        R({tuple(max(a, 0) for a in u): 1, tuple(max(-a, 0) for a in u): -1}) for u in circuits
    ]
except OverflowError:
    print("the binomials' exponents are too large for Sage's monomials")
else:
    J = R.ideal(binomials)
    for f in binomials[:20]:
        print(f)
"""
_NO_IDEAL = """\
# There is no toric ideal, since the exponents of its monomials would not be integers.
"""
_ROBUSTNESS = """\
# The robustness: the share of the sets of p runs that can estimate the model.
M = Matroid(matrix=A)
saturated = M.bases_count() if M.full_rank() == p else 0
total = comb(A.ncols(), p)
print("saturated subsets:", saturated, "of", total)
print("robustness:", QQ(saturated) / max(total, 1))
"""
# Each entry is saved as its coordinates over QQ, with a vector's denominators cleared.
_SAVE = """
vectors, field = circuit_vectors(A), A.base_ring()
with open("basis", "w") as file:
    print(len(vectors), A.ncols() * field.degree(), file=file)
    for u in vectors:
        rationals = [q for a in u for q in field(a).list()]
        scale = lcm(*(q.denominator() for q in rationals))
        print(*(scale * q for q in rationals), file=file)
"""


def _coefficients(field: Field) -> tuple[str, list[str], Callable[[Exact], str]]:
    """A field's name in a script, the statements that define it, and how to write its numbers."""
    if field.degree == 1:
        return "QQ", [], str
    K = simple_extension(field)
    statements = [
        "from sage.rings.number_field.number_field import NumberField\n",
        comment(f"The entries lie in K = {field}, which theta = {K.generator} generates.", "#"),
        'x = PolynomialRing(QQ, "x").gen()',
        f'K = NumberField({K.polynomial_text(K.minimal_polynomial, "x")}, "{K.name}")',
        "theta = K.gen()\n",
    ]
    return "K", statements, lambda number: K.polynomial_text(K.coordinates(number), "theta")


def sage_script(matrix: MatrixLike) -> str:
    """A commented script for SageMath or passagemath: the circuits, their ideal, the robustness.

    Irrational levels give a script over their number field, without the ideal.

    >>> "circuits = circuit_vectors(A)" in sage_script([[1, 0], [1, 1], [1, 2]])
    True
    """
    X = as_model_matrix(matrix)
    ring, field_statements, spell = _coefficients(field_of(X.array))
    is_rational = ring == "QQ"
    title = f"The circuits{', circuit ideal' if is_rational else ''} and robustness of a design."
    usage = "Run it with sage, or with a Python that has passagemath-modules."
    design = [
        *field_statements,
        "# The model matrix X has one row for each run. The runs are the columns of its transpose.",
        comment(f"Columns: {', '.join(X.columns)}.", "#"),
        f"X = matrix({ring}, [\n{rows_by_run(X, X.array, '[]', '#', spell)}\n])",
        "A = X.transpose()",
        f"p = {X.parameters}  # the number of parameters",
        sequence(variable_numbers(X), "[]", "run_numbers = "),
    ]
    computation = "\n".join([_CIRCUITS, _IDEAL if is_rational else _NO_IDEAL, _ROBUSTNESS])
    parts = [heading(title, X, usage, "#"), _DEFINITIONS, "\n".join(design), computation]
    return "\n\n".join(parts)


def write_sage(matrix: MatrixLike, path: PathLike) -> Path:
    """Write `sage_script` to a .py or .sage file.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_sage([[1, 0], [1, 1], [1, 2]], f"{folder}/line.py").name
    'line.py'
    """
    target = check_destination(path, SUFFIXES)
    if target.name == "sage.py":
        raise InputError(f"{target} would import itself in place of Sage; choose another name")
    write_text(target, sage_script(matrix))
    return target


def compute(
    work: ProgramJob, rows: np.ndarray, basis: str, order: TermOrder, timeout: float | None
) -> np.ndarray:
    """The circuits from Sage's matroids, unchecked. Sage runs apart, so that it can be stopped."""
    if basis != "circuits":
        raise InputError(f"the engine sage gives circuits only; for a {basis} basis use 4ti2 or m2")
    program = require("sage").path
    field = field_of(rows)
    ring, field_statements, spell = _coefficients(field)
    entries = ", ".join(sequence(map(spell, row), "[]") for row in rows.T.tolist())
    script = "\n".join([_DEFINITIONS, *field_statements, f"A = matrix({ring}, [{entries}])", _SAVE])
    (work.folder / "script.py").write_text(script, "utf-8")
    work.run([str(program), "script.py"], timeout, {"PYTHONINTMAXSTRDIGITS": "0"})
    if field.degree > 1:
        return work.read_vectors("basis", len(rows), simple_extension(field).powers)
    return work.read_matrix("basis", len(rows))
