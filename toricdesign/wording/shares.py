"""Words for a share. Each form says whether it was counted, and warns of a doubtful estimate."""

from toricdesign.analysis.shares import Share, share_text


def an_estimate(share: Share) -> str:
    """What to call a share that was not counted."""
    return "an estimate" + " that may be far too low" * share.may_be_far_too_low


def caution(share: Share) -> str:
    """What to put after the figure of a doubtful estimate. Empty for any other share."""
    return " (may be far too low)" * share.may_be_far_too_low


def in_sentence(share: Share) -> str:
    """A share of subsets, with its count or its interval.

    >>> in_sentence(Share.counted(58, 70)), in_sentence(Share.sampled(30, 100))
    ('58/70 = 0.8286', 'about 0.3 (an estimate, 95% interval 0.2189 to 0.3958)')
    """
    if share.exact:
        return f"{share.count:,}/{share.subsets:,} = {share_text(share.value)}"
    within = ""
    if share.interval is not None:
        within = f", 95% interval {share.interval[0]:.4g} to {share.interval[1]:.4g}"
    return f"about {float(share):.4g} ({an_estimate(share)}{within})"


def in_cell(share: Share) -> str:
    """A share for a table, where ~ marks an estimate."""
    if share.exact:
        return share_text(share.value)
    return f"~{share_text(share.value)}" + caution(share)
