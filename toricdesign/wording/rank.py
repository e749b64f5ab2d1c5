"""What every verdict says of a rank that is short, or that is full only thanks to rounding."""

from toricdesign.analysis.rank_advice import RankAdvice
from toricdesign.model.cautions import scheffe_counterpart
from toricdesign.model.matrix import coding_of, mixture_of
from toricdesign.wording.dependencies import explanation

ONLY_BY_ROUNDING = "estimable only through the rounding of its levels"


def remedy_sentences(advice: RankAdvice) -> list[str]:
    """The cause and the remedy, for a person. Empty if there is nothing wrong."""
    if not advice.only_by_rounding:
        return explanation(advice.dependencies)
    X = advice.X
    mixture, coding = mixture_of(X), coding_of(X)
    if mixture and not mixture.exact and coding and not coding.components:
        return [
            f"This is a mixture: {mixture.description}. A model with an intercept and every"
            f" component cannot truly be estimated. Use --model {scheffe_counterpart(coding)}"
        ]
    return [
        f"Its digits support a rank of only {X.supported_rank}, not {X.rank}. At the"
        " true levels the model is inestimable, so it needs other runs or fewer terms."
    ]
