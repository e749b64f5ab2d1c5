"""Words for robustness and saturation."""

from dataclasses import replace
from fractions import Fraction

from toricdesign.analysis.figures import efficiency_text
from toricdesign.analysis.loss.breakdown import Breakdown
from toricdesign.analysis.loss.other_verdicts import OtherVerdict, Standing
from toricdesign.analysis.loss.robustness import Robustness
from toricdesign.analysis.rank_advice import rounded_loss_warning
from toricdesign.analysis.saturation import Saturation
from toricdesign.analysis.shares import Obtained, Share, count_text, share_text
from toricdesign.model.rounded_loss import RoundedLoss
from toricdesign.runtime.summary import RunNumbers, Summary, listing, plural
from toricdesign.wording import breakdown
from toricdesign.wording.assumed import with_model_source, with_other_verdicts
from toricdesign.wording.blocks_and_units import blocking_facts
from toricdesign.wording.circuits import describe_circuit
from toricdesign.wording.rank import ONLY_BY_ROUNDING, remedy_sentences
from toricdesign.wording.shares import an_estimate

_LONGEST_FRACTION = 50


def summary(result: Robustness, numbers: RunNumbers) -> Summary:
    own = _own_summary(result, numbers)
    others = [(other.alternative, other_verdict(other)) for other in result._other_verdicts]
    headline = with_model_source(own.headline, result.X)
    facts = [*own.facts, *blocking_facts(result)]
    return replace(own, headline=with_other_verdicts(headline, others), facts=facts)


def other_verdict(other: OtherVerdict) -> str:
    """The clause that follows "but with this option"."""
    if other.standing is Standing.INESTIMABLE:
        return "the model cannot be estimated"
    if other.standing is Standing.ONLY_BY_ROUNDING:
        return f"the model is {ONLY_BY_ROUNDING}"
    is_fragile = other.standing is Standing.HAS_ESSENTIAL_RUNS
    if other.share is None:
        return "one lost run can be fatal" if is_fragile else "the model survives any one lost run"
    verdict = f"robustness is {_figure(other.share)}"
    if other.share.subsets == 1:
        return f"{verdict}, with no run to spare"
    return f"{verdict}, and one lost run can be fatal" if is_fragile else verdict


def _own_summary(result: Robustness, numbers: RunNumbers) -> Summary:
    remarks = [] if result.advice is None else remedy_sentences(result.advice)
    if not result.estimable:
        cause = f"the matrix has rank {result.rank}" if result.subsets else "there are fewer runs"
        need = f"the model has {plural(result.parameters, 'parameter')}, but {cause}"
        headline = "robustness 0: the design cannot estimate the model"
        return Summary(headline, [("why", need)], remarks=remarks)
    facts = [*_share_facts(result), *_efficiency_facts(result)]
    if result._breakdown is not None:
        facts.append(breakdown_fact(result._breakdown, result))
    headline = _headline(result)
    if loss := _rounded_loss(result):
        headline += f", but {rounded_loss_warning(loss, numbers)}"
        remarks.append(
            "These figures are for the levels exactly as given. If those are rounded, then at the"
            f" true levels robustness is at most {share_text(loss.ceiling)} = {loss.ceiling}."
        )
    return Summary(headline, facts, remarks=remarks)


def breakdown_fact(found: Breakdown, result: Robustness) -> tuple[str, str]:
    """The breakdown number, and whether it rests on rounding."""
    label, meaning = breakdown.verdict(found)
    loss = _rounded_loss(result)
    is_overstated = loss is not None and len(loss.runs) < found.value
    return label, meaning + ", but only through rounding" * is_overstated


def _rounded_loss(result: Robustness) -> RoundedLoss | None:
    """With nuisance there is none to tell of, since such a loss may cost only the nuisance."""
    return None if result.advice is None or result.nuisance else result.advice.rounded_loss


def _figure(share: Share) -> str:
    value = share_text(share.value)
    if share.method is Obtained.LOWER_BOUND:
        return f"at least about {value} (that of the whole model)"
    if not share.exact:
        return f"about {value} ({an_estimate(share)})"
    if share.value.denominator < 10**_LONGEST_FRACTION:
        return f"{value} = {share.value} (exact)"
    return f"{value} (from an exact count)"


def _headline(result: Robustness) -> str:
    figure = _figure(result._share)
    if result.advice is not None and result.advice.only_by_rounding:
        return f"robustness {figure}, but the model is {ONLY_BY_ROUNDING}"
    if result.subsets == 1 and not result.nuisance:
        return f"robustness {figure}, but with no run to spare, no loss is survived"
    return f"robustness {figure}"


def _share_facts(result: Robustness) -> list[tuple[str, str]]:
    estimand = result._estimand
    size = plural(result.parameters if estimand is None else estimand.array.shape[1], "run")
    if result.interval is None:
        subsets = f"{count_text(result.subsets)} subset{'s' * (result.subsets != 1)}"
        label = "sufficient" if result.nuisance else "saturated"
        return [(label, f"{count_text(result.saturated)} of the {subsets} of {size}")]
    walked = result.method == Obtained.SEQUENTIAL
    drawn = "walks (sequential Monte Carlo) to sets" if walked else "subsets"
    return [
        ("95% interval", " to ".join(share_text(Fraction(end)) for end in result.interval)),
        ("sampled", f"{result.samples:,} random {drawn} of {size}, with seed {result.seed}"),
    ]


def _efficiency_facts(result: Robustness) -> list[tuple[str, str]]:
    if result._relative_d is not None:
        return [("relative D", f"{result._relative_d}% of the best weighting of these blends")]
    facts = [("D-efficiency", efficiency_text(result.d_efficiency))]
    if result._estimand is not None and result.nuisance:
        judged = plural(result._estimand.parameters, "parameter")
        facts.append(("nuisance", f"{listing(result.nuisance)} and the intercept; {judged} judged"))
    return facts


def saturation_verdict(result: Saturation) -> tuple[str, str]:
    """Whether the runs are saturated, as a label, and why."""
    runs = plural(result.runs, "run")
    if result.saturated:
        return "saturated design", f"no circuit lies within the {runs}"
    if result.runs == result.parameters:
        return "not saturated", f"a circuit lies within the {runs}"
    return "not saturated", f"{runs} for {plural(result.parameters, 'parameter')}"


def saturation_summary(result: Saturation, numbers: RunNumbers) -> Summary:
    headline = ": ".join(saturation_verdict(result))
    if result.circuit is None:
        return Summary(headline)
    support = [i for i, x in enumerate(result.circuit) if x]
    relation = describe_circuit(support, filter(None, result.circuit), numbers)
    return Summary(headline, [("circuit", f"{relation} = 0")])
