"""Cocircuits and Tutte polynomials, against Macaulay2's package Matroids and against Sage."""

import json
import random

import numpy as np
import pytest
import sympy

import toricdesign as td
from tests.bridges.support import CIRCLE, TOWER, missing, run_alone
from tests.support import random_rows
from toricdesign.algebra.notation import m2_field, number_text
from toricdesign.bridges.m2.package import definitions_for
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.radical import root
from toricdesign.model.matrix import as_model_matrix


def rows_with_a_root(seed):
    """So few values that many minors vanish, and some only because of the root."""
    rng, r = random.Random(seed), root(2 + seed % 2)
    values = [0, 1, -1, r, r * r]
    return [[rng.choice(values) for _ in range(2 + seed % 3)] for _ in range(6)]


CASES = [random_rows(seed, most_runs=7) for seed in range(30)]
CASES += [*map(rows_with_a_root, range(8)), TOWER, CIRCLE]


def cocircuit_supports(rows):
    return sorted(np.flatnonzero(u).tolist() for u in td.circuits(rows, dual=True))


def tutte_terms(rows):
    polynomial = sympy.Poly(td.tutte(rows).polynomial, *sympy.symbols("x y"))
    return sorted([i, j, int(c)] for (i, j), c in polynomial.terms())


def test_against_macaulay2(tmp_path):
    """Our Macaulay2 package is held to the same answers. Matroids gets the bases by their ranks."""
    compare = """
    termsOf = T -> sort apply(listForm T, (m, c) -> append(m, c));
    report = A -> (
        r := exactRank A;
        spanning := select(subsets(numcols A, r), S -> exactRank A_S == r);
        M := matroid(toList(0 ..< numcols A), spanning);
        supports := sort apply(circuits dual M, S -> sort toList S);
        terms := termsOf tuttePolynomial M;
        assert(supports == sort apply(rowsOf designCocircuits A, runsOf));
        assert(terms == termsOf designTutte A);
        print toString {supports, terms});
    """
    lines = ['needsPackage "Matroids";', definitions_for(compare), compare]
    for rows in CASES:
        array = as_model_matrix(rows).array
        field = field_of(array)
        entries = ", ".join(
            f"{{{', '.join(number_text(x, 'm2') for x in row)}}}" for row in array.tolist()
        )
        lines.append(m2_field(field) if field.degree > 1 else "K = ZZ;")
        lines.append(f"report transpose matrix(K, {{{entries}}});")
    output = run_alone("wheel", "\n".join(lines), tmp_path).replace("{", "[").replace("}", "]")
    for rows, line in zip(CASES, output.splitlines(), strict=True):
        assert json.loads(line) == [cocircuit_supports(rows), tutte_terms(rows)], rows


@pytest.mark.parametrize("rows", CASES, ids=range(len(CASES)))
def test_against_sage(rows):
    try:
        matroid = td.to_sage_matroid(rows)
    except td.ProgramError:
        missing("passagemath-modules")
    assert sorted(map(sorted, matroid.cocircuits())) == cocircuit_supports(rows)
    terms = matroid.tutte_polynomial().dict().items()
    assert sorted([i, j, c] for (i, j), c in terms) == tutte_terms(rows)
