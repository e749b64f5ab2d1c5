"""The Tutte polynomial of a design's runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

from toricdesign.matroid.counting.bases import tutte_coefficients
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Hidden, Key, Result
from toricdesign.runtime.workers import Executor, Workers

if TYPE_CHECKING:
    import sympy

Number = TypeVar("Number", int, float, Fraction, "sympy.Expr")


@dataclass(frozen=True, repr=False)
class TuttePolynomial(Result, wording="tutte.summary"):
    """T(x, y), the sum over sets S of runs of (x − 1)^(r − r(S))·(y − 1)^(|S| − r(S)).

    `coefficients[i, j]` is that of x^i·y^j, where it is not 0. Call the result to evaluate it.
    r is the `rank` of the runs, which is less than `parameters` if they cannot estimate the model.
    """

    coefficients: Hidden[Mapping[tuple[int, int], int]]
    runs: Hidden[int]
    parameters: Hidden[int]
    rank: int

    def __call__(self, x: Number, y: Number) -> Number:
        return sum((c * x**i * y**j for (i, j), c in self.coefficients.items()), 0 * x)

    @property
    def saturated(self) -> Key[int]:
        """How many sets of p runs estimate the model: T(1, 1), or 0 if the rank is short."""
        return self(1, 1) if self.rank == self.parameters else 0

    @property
    def estimable(self) -> Key[int]:
        """How many sets of runs estimate the model: T(1, 2), or 0 if the rank is short."""
        return self(1, 2) if self.rank == self.parameters else 0

    @property
    def independent(self) -> Key[int]:
        """How many sets of runs hold no circuit: T(2, 1)."""
        return self(2, 1)

    @property
    def polynomial(self) -> Key[str]:
        """The polynomial as text that sympy reads."""
        return self._words.spelt(self, "**{}", "*")

    @property
    def latex(self) -> str:
        """The polynomial in LaTeX, for mathematics mode."""
        return self._words.spelt(self, "^{{{}}}", " ")

    def to_sympy(self) -> "sympy.Poly":
        """The polynomial in the symbols x and y."""
        import sympy

        return sympy.Poly.from_dict(dict(self.coefficients), *sympy.symbols("x y"))


def tutte(
    matrix: MatrixLike,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    checkpoint: PathLike | None = None,
) -> TuttePolynomial:
    """The Tutte polynomial of the matroid whose elements are the runs, exactly.

    Work that would take hours needs `force`. It can be resumed from a `checkpoint` file.

    >>> import toricdesign as td
    >>> T = tutte(td.full_factorial(2, 2))
    >>> T.polynomial, T(1, 1)
    ('x**3 + x**2 + x + y', 4)
    """
    X, workers, force = as_model_matrix(matrix), Workers(jobs, executor), flag("force", force)
    with resumable(checkpoint, "tutte", X.array):
        coefficients = tutte_coefficients(X.array, workers=workers, force=force)
    rank = max(i for i, _ in coefficients)
    return TuttePolynomial(coefficients, X.runs, X.parameters, rank)
