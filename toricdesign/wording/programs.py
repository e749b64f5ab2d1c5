"""Words for what outside programs found, and for whether they work."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural

if TYPE_CHECKING:  # The doctor imports the whole search, which a Macaulay2 run does not need.
    from toricdesign.bridges.doctor import Diagnosis
    from toricdesign.bridges.m2.run import M2Run

_SHOWN = 20


def diagnosis(result: "Diagnosis", numbers: RunNumbers) -> Summary:
    findings = result.programs.values()
    rows = [
        (f.name, f.status, f.version or "", f"{f.path} ({f.source})" if f.path else "")
        for f in findings
    ]
    working = sum(f.status == "ok" for f in findings)
    facts = [("toricdesign", result.version), ("Macaulay2 package", result.m2_package)]
    if result.kernels is not None:
        built, total, saved = result.kernels
        unsaved = "but no folder can hold them: set NUMBA_CACHE_DIR to one that can be written to"
        facts.append(("kernels", f"{built} of {total} built, {'and saved' if saved else unsaved}"))
    return Summary(
        f"{working} of {len(findings)} optional programs work; circuits, robustness and search"
        " need none",
        facts,
        [Table(("program", "status", "version", "where"), rows)],
        [line for f in findings if f.advice for line in f"{f.name}: {f.advice}".split("\n")],
    )


def m2_run(run: "M2Run", numbers: RunNumbers) -> Summary:
    found = _findings(run)
    source = ("computed by", "Macaulay2, and checked by toricdesign")
    return replace(found, facts=[*found.facts, source])


def _findings(run: "M2Run") -> Summary:
    results, X = run.results, run._matrix
    if run._ours is not None:
        ours = run._ours.summary(X.run_numbers)
        verified = f"verified: {ours.headline}, all correct and none missing"
        return replace(ours, headline=verified) if run.task == "verify" else ours
    if run.task == "ideal":
        binomials = results["binomials"]
        generate = "generate" if results["circuits_generate"] else "do not generate"
        return Summary(
            f"the toric ideal has a Markov basis of {plural(len(binomials), 'binomial')}",
            [("circuits", f"{results['count']:,}, which {generate} it")],
            *_first("binomial", binomials),
        )
    if run.task == "robustness":
        counts = f"{results['saturated']:,} of {results['subsets']:,} subsets"
        return Summary(f"robustness {results['robustness']:.4f}: {counts}")
    if "aliased" in results:
        sets = list(map(listing, results["aliased"]))
        headline = f"{plural(len(sets), 'minimal set')} of aliased effects"
        return Summary(headline, [], *_first("effects", sets))
    return _deletions(results, X.runs, has_factors=X.design is not None)


def _deletions(results: dict[str, Any], runs: int, has_factors: bool) -> Summary:
    coding = [("coding", "two-level factors are -1 and +1")] * has_factors
    entries, zeros = results["deletions"], results.get("zeros")
    if zeros is None:  # Only a saturated design has an index.
        table = Table(("without", "new circuits"), [(e["column"], e["count"]) for e in entries])
        return Summary("the circuits that each deletion adds", coding, [table])
    rows = [(e["column"], e["zeros"], e["circuit"]) for e in entries]
    headline = f"index {1 - Fraction(zeros, runs**2)}, with {plural(zeros, 'zero')}"
    return Summary(headline, coding, [Table(("without", "zeros", "circuit"), rows)])


def _first(header: str, lines: list[str]) -> tuple[list[Table], list[str]]:
    """A table of the first lines, and a remark on the rest."""
    more = len(lines) - _SHOWN
    table = Table((header,), [(line,) for line in lines[:_SHOWN]])
    return [table] * bool(lines), [f"… and {more:,} more, which --json gives."] * (more > 0)
