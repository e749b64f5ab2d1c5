"""The toric ideal of a model matrix, with a basis from the native engine, a bridge or sympy."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from toricdesign.algebra.notation import (
    NOT_THE_TORIC_IDEAL,
    Style,
    difference_text,
    latex_list,
    m2_ideal,
    require_integers,
    variable_names,
)
from toricdesign.algebra.term_order import GREVLEX, TermOrder, checked_order
from toricdesign.bridges.lattice_bases import ENGINES, check_size, external_basis, external_circuits
from toricdesign.bridges.listing import comment
from toricdesign.bridges.process import checked_timeout
from toricdesign.bridges.programs import find, install_hint
from toricdesign.errors import InputError, ProgramError, TooLargeError
from toricdesign.matroid import limits
from toricdesign.matroid.circuits.enumeration import plan_listing
from toricdesign.matroid.linalg import largest, narrowed, rank
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import as_tuple, flag
from toricdesign.runtime.results import Hidden, Inline, Key, Named, Result, Written
from toricdesign.runtime.summary import shown
from toricdesign.runtime.work import capped
from toricdesign.runtime.workers import Executor, Workers

if TYPE_CHECKING:
    from toricdesign.algebra.ring import MonomialMap

# Each basis: its name in a sentence, and the engines that can give it, in order of preference.
BASES = {
    "circuits": ("circuit basis", ("native", *ENGINES)),
    "markov": ("Markov basis", ("4ti2", "m2")),
    "groebner": ("Gröbner basis", ("4ti2", "m2", "sympy")),
    "graver": ("Graver basis", ("4ti2", "m2")),
}
NO_TERM_ORDER = "a {} does not depend on a term order; for one that does, use --basis groebner"
# sympy's time cannot be foretold. Past these sizes it is hopeless, and below them it is capped.
_SYMPY_NULLITY = 20
_SYMPY_DEGREE = 300
_SYMPY_SECONDS = 60


def _with_text_keys(counts: dict[int, int]) -> dict[str, int]:
    return {str(key): count for key, count in counts.items()}


@dataclass(frozen=True, repr=False, eq=False)
class ToricIdeal(Result, wording="toric_ideal.summary"):
    """The kernel of the monomial map, with one of its bases: `vectors` has one row per binomial.

    Membership and equality are those of the whole toric ideal, whichever the basis. Circuits need
    not generate it; the other bases do. The variables are numbered from 1, as in the paper,
    or with `cells` named by their levels.
    """

    matrix: Hidden[ModelMatrix]
    basis: str
    engine: str
    vectors: np.ndarray
    cells: Hidden[bool] = False
    _order: TermOrder = GREVLEX

    def __getstate__(self) -> dict[str, Any]:
        """A sympy ring does not pickle, so what was cached is left out."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def order(self) -> str:
        """The name of the ring's term order. Any `weights` are compared first."""
        return self._order.name

    @property
    def weights(self) -> tuple[int, ...] | None:
        return self._order.weights

    @property
    def _groebner_order(self) -> Inline[dict[str, Any] | None]:
        """No other basis depends on the term order."""
        return {"order": self.order, "weights": self.weights} if self.basis == "groebner" else None

    @property
    def count(self) -> Key[int]:
        return len(self.vectors)

    @property
    def by_degree(self) -> Annotated[dict[int, int], Written(_with_text_keys)]:
        """How many binomials have each degree, which is that of the larger of their monomials."""
        vectors = self.vectors if largest(self.vectors) < 1 << 31 else self.vectors.astype(object)
        degrees = (abs(vectors).sum(axis=1) + abs(vectors.sum(axis=1))) // 2
        return dict(sorted(Counter(degrees.tolist()).items()))

    @cached_property
    def monomial_map(self) -> "MonomialMap":
        from toricdesign.algebra.ring import MonomialMap

        return MonomialMap(self.matrix, cells=self.cells)

    @cached_property
    def ring(self) -> Any:
        """The sympy ring ℚ[x1, …, xK], with the term order."""
        return self.monomial_map.ring.clone(order=self._order.to_sympy())

    @property
    def variables(self) -> tuple[Any, ...]:
        """The sympy symbol of each run."""
        return self.monomial_map.variables

    @cached_property
    def binomials(self) -> tuple[Any, ...]:
        """The basis, as sympy expressions."""
        return tuple(map(self.monomial_map.binomial, self.vectors.tolist()))

    def __len__(self) -> int:
        return len(self.vectors)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.binomials)

    def __contains__(self, polynomial: Any) -> bool:
        return bool(self.monomial_map(polynomial) == 0)

    def __eq__(self, other: object) -> bool:
        """Toric ideals in one ring are equal when their matrices have the same column space."""
        if not isinstance(other, ToricIdeal):
            return NotImplemented
        mine, theirs = self._variables("text"), other._variables("text")
        if sorted(mine) != sorted(theirs):
            return False
        both = [self.matrix.array[np.argsort(mine)], other.matrix.array[np.argsort(theirs)]]
        return self.matrix.rank == other.matrix.rank == rank(np.hstack(both))

    def is_generated_by(self, polynomials: Iterable[Any]) -> bool:
        """Whether these generate exactly this ideal. It takes a Gröbner basis of theirs, in sympy.

        >>> cubic = toric_ideal([[3, 0], [2, 1], [1, 2], [0, 3]])
        >>> cubic.is_generated_by(cubic.binomials)
        False
        """
        from sympy.polys.groebnertools import groebner

        from toricdesign.algebra.ring import element_of

        ring = self.monomial_map.ring
        given = {element_of(ring, f).monic() for f in as_tuple(polynomials)} - {ring.zero}
        if not all(f in self for f in given):
            return False
        generating = self
        if self.basis == "circuits":
            generating = toric_ideal(self.matrix, basis="groebner", cells=self.cells)
        wanted = {element_of(ring, f).monic() for f in generating} - given
        reducers = groebner(list(given), ring) if wanted and given else []
        return not any(f.rem(reducers) for f in wanted)

    def _lines(self, style: Style, most: int | None = None) -> list[str]:
        names = self._variables(style)
        vectors = (zip(names, u.tolist(), strict=True) for u in self.vectors[:most])
        return [difference_text([(x, k) for x, k in powers if k], style) for powers in vectors]

    def _variables(self, style: Style) -> list[str]:
        return variable_names(self.matrix, style, self.cells)

    @property
    def _variable_texts(self) -> Annotated[list[str], Named("variables")]:
        return self._variables("text")

    @property
    def _binomial_texts(self) -> Annotated[list[str], Named("binomials")]:
        return self._lines("text")

    def to_text(self) -> str:
        """Every binomial, one per line."""
        return "\n".join(self._lines("text"))

    def to_latex(self) -> str:
        """Every binomial, for amsmath."""
        return latex_list(self._lines("latex"))

    def to_m2(self) -> str:
        """Macaulay2 statements that define the ring R, and the ideal I that the basis generates."""
        if self.vectors.size and abs(self.vectors.astype(object)).sum(axis=1).max() >= 1 << 30:
            raise TooLargeError("these exponents are too large for Macaulay2's monomials")
        statements = m2_ideal(self._variables("m2"), self._lines("m2"), self._order.to_m2())
        if self.basis != "circuits":
            return statements
        caution = f"Caution: {NOT_THE_TORIC_IDEAL}. For the toric ideal, use --basis markov."
        return f"{comment(caution, '--')}\n{statements}"


def toric_ideal(
    matrix: MatrixLike,
    *,
    basis: str = "circuits",
    order: str | None = None,
    weights: Iterable[int] | None = None,
    cells: bool = False,
    engine: str | None = None,
    timeout: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> ToricIdeal:
    """The toric ideal of a model matrix, with its circuits, markov, groebner or graver basis.

    Circuits need no outside program. The others come from 4ti2 or m2, whichever is installed or is
    named as `engine`; without either, sympy finds the Gröbner basis of a small design.

    `order` (grevlex, grlex or lex) and `weights` (one per run, compared first) choose the term
    order, and so ask for a Gröbner basis. `cells` names each variable by its run's levels.

    >>> ideal = toric_ideal([[3, 0], [2, 1], [1, 2], [0, 3]], basis="groebner")
    >>> ideal.binomials
    (-x1*x3 + x2**2, -x2*x4 + x3**2, -x1*x4 + x2*x3)
    >>> x1, x2, x3, x4 = ideal.variables
    >>> x1**2 * x4 - x2**3 in ideal, x1 - x2 in ideal
    (True, False)
    """
    X, workers = as_model_matrix(matrix), Workers(jobs, executor)
    cells, force = flag("cells", cells), flag("force", force)
    term_order = checked_order(order, weights, X.runs)
    basis = _basis_for(basis, has_order=order is not None or weights is not None)
    engine, timeout = _engine_for(basis, engine), checked_timeout(timeout)
    limits.check_rows(X.runs, force)
    require_integers(X)
    variable_names(X, cells=cells)  # This refuses a matrix without cells, before the long work.
    if engine in ENGINES:
        check_size(X.array, basis, force)
    if engine == "native":
        plan = plan_listing(X.array, None, force)
        needed, instead = 60 * plan.circuits * X.runs, "--basis markov, a fraction with --runs"
        what = f"the binomials of {plan.name}"
        limits.check_bytes(needed, limits.memory_limit(), force, what, instead)
        vectors = plan.basis(workers, force).to_numpy()
    elif basis == "circuits":
        vectors = external_circuits(X.array, engine, timeout=timeout).to_numpy()
    elif engine == "sympy":
        vectors = _in_standard_order(_groebner_in_sympy(X, term_order, timeout, force), basis)
    else:
        found = external_basis(X.array, basis, engine, order=term_order, timeout=timeout)
        vectors = _in_standard_order(found, basis)
    vectors.flags.writeable = False
    return ToricIdeal(X, basis, engine, vectors, cells, term_order)


def _basis_for(basis: str, has_order: bool) -> str:
    """The basis to compute. A term order turns the default, circuits, into a Gröbner basis."""
    if not isinstance(basis, str) or basis not in BASES:
        raise InputError(f"unknown basis {shown(basis)}; choose from {', '.join(BASES)}")
    if has_order and basis in ("markov", "graver"):
        raise InputError(NO_TERM_ORDER.format(BASES[basis][0]))
    return "groebner" if has_order else basis


def _engine_for(basis: str, engine: str | None) -> str:
    """The engine asked for, or else the first that can give the basis and is installed."""
    name, able = BASES[basis]
    if engine is None:
        engine = next((e for e in able if e not in ENGINES or find(e, basis)), None)
    if engine is None:
        raise ProgramError(
            f"a {name} needs 4ti2, which was not found. To get it: {install_hint('4ti2')}. For a"
            " small design, --basis groebner needs nothing more"
        )
    if not isinstance(engine, str) or engine not in able:
        raise InputError(f"the engine {engine} gives no {name}; choose from {', '.join(able)}")
    return engine


def _groebner_in_sympy(
    X: ModelMatrix, order: TermOrder, timeout: float | None, force: bool
) -> np.ndarray:
    """The Gröbner basis of a small design, with no outside program."""
    from toricdesign.algebra.toric_basis import groebner_by_saturation, lattice_basis

    instead = f"Use 4ti2 ({install_hint('4ti2')}), or --force to go on anyway"
    if X.runs - X.rank > _SYMPY_NULLITY and not force:
        raise TooLargeError(f"{X.runs:,} runs are too many for a Gröbner basis in sympy. {instead}")
    lattice = lattice_basis(X.array)
    if any(sum(map(abs, u)) > _SYMPY_DEGREE for u in lattice) and not force:
        raise TooLargeError(f"the degrees are too high for a Gröbner basis in sympy. {instead}")
    cap = inf if force or timeout else _SYMPY_SECONDS
    try:
        with capped(cap, f"sympy did not finish in about {cap:g} s. {instead}"):
            basis = groebner_by_saturation(lattice, order, timeout or inf)
    except TimeoutError:
        raise ProgramError(f"sympy did not finish in {timeout:g} s, and was stopped") from None
    return narrowed(basis).reshape(-1, X.runs)


def _in_standard_order(vectors: np.ndarray, basis: str) -> np.ndarray:
    """In the order of circuits. A Gröbner basis keeps its signs, which mark the leading terms."""
    rows = vectors.tolist()
    if basis != "groebner":
        rows = [max(u, [-x for x in u]) for u in rows]
    supports = [[i for i, x in enumerate(u) if x] for u in rows]
    return narrowed(
        [u for _, _, u in sorted(zip(map(len, supports), supports, rows, strict=True))]
    ).reshape(vectors.shape)
