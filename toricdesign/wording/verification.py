"""Words for the verification of a list of circuits or cocircuits."""

from collections import Counter

import numpy as np

from toricdesign.matroid.circuits.circuit_basis import noun
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.symbolic.verification import ByCount, Verification
from toricdesign.wording.circuits import describe_circuit

_SHOWN = 25
# What each check says of a good vector, and the kinds of fault that fail it.
_CHECKS = {
    "in the kernel": ("kernel",),
    "in the column space": ("span",),
    "binomial vanishes": ("binomial",),
    "coprime entries": ("coprime", "zero"),
    "not zero": ("zero",),
    "minimal support": ("minimal",),
    "no duplicate": ("duplicate",),
}


def summary(result: Verification, numbers: RunNumbers) -> Summary:
    kinds = Counter(kind for problem in result.problems for kind in problem.faults)
    failures = {check: sum(kinds[kind] for kind in _CHECKS[check]) for check in _checks(result)}
    facts = [(check, f"no, for {n:,}" if n else "yes") for check, n in failures.items()]
    facts.append(("complete", f"{'yes' if result.complete else 'no'}: {completeness(result)}"))
    first = int(numbers is not INDICES)  # The command line counts vectors from 1.
    rows = [
        (
            "" if problem.position is None else problem.position + first,
            problem.text,
            describe_circuit(np.flatnonzero(problem.vector), filter(None, problem.vector), numbers)
            or "0",
        )
        for problem in result.problems[:_SHOWN]
    ]
    tables = [Table(("vector", "problem", "as a sum of [runs]"), rows)] if rows else []
    more = len(result.problems) - _SHOWN
    remarks = [f"… and {more:,} more, which --json or .problems names."] * (more > 0)
    if result.count and kinds["span" if result.dual else "kernel"] == result.count:
        other = "leave out" if result.dual else "add"
        remarks.append(f"If these are {noun(not result.dual)}s, {other} --dual (dual=True).")
    return Summary(_headline(result), facts, tables, remarks)


def completeness(result: Verification) -> str:
    """How it was established that the list is complete, or that it is not."""
    evidence = result._evidence
    if isinstance(evidence, ByCount):
        return (
            f"by comparison with the native engine, which counts {evidence.expected:,} of at most"
            f" {plural(evidence.max_support, 'run')}; {evidence.present:,} are here"
        )
    verb = "add up to" if result.complete else "fall short of"
    dimension = "the rank" if result.dual else "the kernel's dimension"
    return (
        f"proved by Cauchy–Binet: the {noun(result.dual)}s' weights {verb} {dimension},"
        f" {evidence.dimension:,}"
    )


def _headline(result: Verification) -> str:
    name = noun(result.dual)
    if result:
        return f"verified: {plural(result.count, name)}, all correct and none missing"
    faulty = sum(problem.position is not None for problem in result.problems)
    findings = [f"{faulty:,} of {plural(result.count, 'vector')} faulty"] * bool(faulty)
    if not result.complete:
        findings.append(f"{plural(result.missing, name) if result.missing else name + 's'} missing")
    return f"FAILED: {' and '.join(findings)}"


def _checks(result: Verification) -> list[str]:
    """The checks that apply to these vectors."""
    checks = ["in the column space" if result.dual else "in the kernel"]
    if result.integral and not result.dual:
        checks.append("binomial vanishes")
    checks.append("coprime entries" if result.integral else "not zero")
    return [*checks, "minimal support", "no duplicate"]
