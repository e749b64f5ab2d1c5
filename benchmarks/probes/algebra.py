"""The prices of exact linear algebra, of polynomials on points, and of toric ideals."""

import numpy as np

import toricdesign as td
from probes import probe
from toricdesign.algebra import evaluation
from toricdesign.algebra.checks import audit, audit_seconds
from toricdesign.algebra.term_order import ORDERS
from toricdesign.algebra.toric_basis import groebner_by_saturation, lattice_basis
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.radical import root
from toricdesign.runtime.work import capped, charge


def integers(height, width, size=1):
    return np.random.default_rng(0).integers(-size, size + 1, (height, width))


def repeated(times, function, *arguments, **options):
    return lambda: [function(*arguments, **options) for _ in range(times)]


def forecast_eliminations(times, rows):
    """Eliminations that are charged their forecast, less what they charge as they go."""
    with capped(float("inf")) as meter:
        linalg.echelon(rows.T)
    uncharged = linalg.elimination_seconds(rows) - meter.spent
    return repeated(times, lambda: (charge(uncharged), linalg.echelon(rows.T)))


@probe("PIVOT_STEP")
def small_eliminations():
    return forecast_eliminations(500, integers(12, 8))


@probe("WORD_UPDATE")
def wide_eliminations():
    return repeated(30, linalg.echelon, integers(12, 5000))


@probe("LONG_UPDATE")
def long_eliminations():
    return repeated(10, linalg.echelon, integers(30, 100, 9))


@probe("RADICAL_UPDATE")
def eliminations_in_a_field():
    rows = linalg.narrowed(integers(6, 200) + integers(200, 6).T.astype(object) * root(2))
    return repeated(5, linalg.echelon, rows, reduced=False)


@probe("EMBEDDING_SETUP")
def eliminations_at_embeddings():
    rows = linalg.narrowed(integers(20, 10) + integers(10, 20).T.astype(object) * root(2))
    return forecast_eliminations(10, rows)


@probe("MODULAR_PIVOT", "MODULAR_UPDATE", "MODULAR_ENTRY")
def reductions_modulo_a_prime():
    rows = integers(300, 500)
    return repeated(5, lambda: next(linalg.reductions(rows)))


@probe("REBUILT_RESIDUE")
def a_wide_form_by_primes():
    return repeated(1, linalg.echelon, integers(40, 2000, 999))


@probe("FLINT_UPDATE")
def a_large_determinant():
    return repeated(1, linalg.determinant, linalg.gram(integers(300, 200)))


@probe("MONOMIAL", "EXPONENT")
def monomials():
    layer = list(evaluation.next_degree(map(tuple, np.eye(40, dtype=int).tolist()), [2] * 40))
    key = evaluation.graded_key
    return repeated(5, lambda: sorted(evaluation.next_degree(layer, [2] * 40), key=key))


@probe("MULTIPLE")
def multiples():
    return repeated(20_000, lambda: list(evaluation.multiples((1, 0) * 10)))


@probe("EXACT_COEFFICIENT")
def a_polynomial_of_many_levels():
    return repeated(1, td.design_ideal, [[level] for level in range(200)])


def spans(times, levels, runs, factors):
    codes = np.random.default_rng(0).integers(len(levels), size=(runs, factors))
    points = evaluation.Points([levels] * factors, codes)
    return repeated(times, evaluation.standard_span, points, ORDERS["grevlex"][0])


@probe("SPAN_PRODUCT", "SPAN_PIVOT")
def small_spans():
    return spans(100, [-1, 1], 12, 6)


@probe("SPAN_WORD_ENTRY")
def a_span_of_short_numbers():
    return spans(1, [0, 1], 1000, 8)


@probe("SPAN_LONG_ENTRY")
def a_span_of_long_numbers():
    return spans(1, list(range(50)), 70, 4)


@probe("SPAN_RADICAL_ENTRY")
def a_span_of_radicals():
    return spans(1, [-root(2), -1, 0, 1, root(2)], 40, 4)


@probe("AUDIT_STEP")
def an_audit():
    X = td.model_matrix(td.full_factorial(2, 2, 2, 3))
    vectors = td.circuits(X).to_numpy()
    seconds = audit_seconds(X.array, X.rank, np.count_nonzero(vectors, axis=1), False)
    return lambda: (charge(seconds), audit(X.array, vectors))


@probe("SYMPY_KEY")
def a_groebner_basis():
    lattice = lattice_basis(td.model_matrix(td.full_factorial(3, 4)).array)
    return repeated(1, groebner_by_saturation, lattice)
