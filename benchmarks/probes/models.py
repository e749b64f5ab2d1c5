"""The prices of checking constraints, and of finding dependent terms."""

import toricdesign as td
from probes import probe
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.matrix import coding_of
from toricdesign.model.rank.minimal_sets import minimal_dependent_sets
from toricdesign.model.syntax.conditions import parse_constraint


def checking(levels, constraint):
    design = td.named_design(f"a=1:2:{levels}; b=1:2:{levels}")
    candidates = CandidateSet(design, [parse_constraint(constraint, design.factors)])
    codes = design.codes()
    return lambda: [candidates.allows(codes[i : i + 65536]) for i in range(0, len(codes), 65536)]


@probe("CONSTRAINT_INTERVAL")
def constraint_that_intervals_decide():
    return checking(1000, "a*b + a^2 - 3*b <= 1.2345")


@probe("CONSTRAINT_FRACTION")
def constraint_with_equal_fractions():
    return checking(100, "a/b + b/a == b/a + a/b")


@probe("CONSTRAINT_RADICAL")
def constraint_with_equal_roots():
    return checking(40, "sqrt(a/b) - sqrt(a/b) == 0")


@probe("RELATION_STEP", "RELATION_ENTRY")
def dependent_terms():
    matrices = [td.model_matrix(td.named_design(x), "quadratic") for x in ("dsd10", "dsd20")]
    return lambda: [minimal_dependent_sets(X.array, coding_of(X).column_terms) for X in matrices]
