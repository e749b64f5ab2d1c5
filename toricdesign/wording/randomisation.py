"""The words of `randomise`."""

from itertools import groupby

from toricdesign.analysis.randomisation.choosing import Blocking, Why
from toricdesign.analysis.randomisation.randomise import Randomisation
from toricdesign.analysis.randomisation.systems import Shape
from toricdesign.runtime.labels import label_order
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural

_SHOWN_SHAPES, _SHOWN_BLOCKS, _SHOWN_RUNS = 12, 32, 32
_DEGREES = ("degree of freedom", "degrees of freedom")

_DRAWN_AMONG = {
    Why.DRAWN: "",
    Why.DRAWN_OF_SHAPE: " of that shape",
    Why.DRAWN_AND_MERGED: " whose blocks can be merged to that size",
}
_REASONS = {
    Why.UNEVEN_DRAW: "from the minimal blocks at random, but not uniformly",
    Why.CONFOUNDING: "by confounding interactions",
    Why.SWAPPING: "by swapping runs between blocks",
    Why.ASKED_FOR_ONE: "that is the block size asked for",
    Why.NONE_SMALLER: "no smaller set of runs is a valid block",
    Why.NONE_SMALLER_FOUND: "no smaller blocks of one size were found",
    Why.GAVE_UP: "the search reached its limit; another --seed may succeed",
}


def summary(result: Randomisation, numbers: RunNumbers) -> Summary:
    tables, left_out = [], []
    if result.blocks is not None and len(result.blocks) > 1:
        rows = [
            (number, listing(sorted((numbers[i] for i in block), key=label_order), _SHOWN_RUNS))
            for number, block in enumerate(result.blocks, 1)
        ]
        tables.append(Table(("block", "runs"), rows[:_SHOWN_BLOCKS]))
        if len(rows) > _SHOWN_BLOCKS:
            left_out.append(plural(len(rows) - _SHOWN_BLOCKS, "more block"))
    if result.by_shape is not None and result.systems != 1:
        counts = [(_shape_text(shape), f"{n:,}") for shape, n in result.by_shape.items()]
        tables.append(Table(("shape", "systems"), counts[:_SHOWN_SHAPES]))
        if len(counts) > _SHOWN_SHAPES:
            left_out.append(plural(len(counts) - _SHOWN_SHAPES, "more shape"))
    more = [f"--json has {' and '.join(left_out)}."] if left_out else []
    return Summary(_headline(result), _facts(result), tables, more + _remarks(result))


def _headline(result: Randomisation) -> str:
    if result.blocking is None:
        return (
            f"{plural(result.systems or 0, 'randomisation system')}, from"
            f" {plural(result.minimal_blocks or 0, 'minimal block')}"
        )
    if result.blocks is None:
        which = f"valid blocks of {result.block_size or 'one size'}"
        if result.exists is None:
            return f"no partition into {which} was found, though one may exist"
        return f"the runs cannot be parted into {which}"
    if len(result.blocks) == 1:
        return "1 block: do all the runs together, in random order"
    shape = tuple(sorted(map(len, result.blocks), reverse=True))
    return f"{_shape_text(shape)}, orthogonal to the model"


def _facts(result: Randomisation) -> list[tuple[str, str]]:
    facts = []
    if result.blocking is not None:
        how = _reason(result, result.blocking)
        if result.blocks is None or len(result.blocks) == 1:
            facts.append(("why", how))
        else:
            facts.append(("chosen", f"{how}, with seed {result.seed}"))
            facts.append(("left for error", plural(result.error_df or 0, *_DEGREES)))
    if result.minimal is None:
        return [*facts, ("minimal blocks", "not counted: there are too many sets to try")]
    sizes = [f"{len(list(same)):,} of {size}" for size, same in groupby(map(len, result.minimal))]
    facts.append(("minimal blocks", f"{len(result.minimal):,} ({listing(sizes)} runs)"))
    counts = [("binary circuits", result.binary_circuits), ("systems", result.systems)]
    return facts + [(k, "too many to count" if n is None else f"{n:,}") for k, n in counts]


def _remarks(result: Randomisation) -> list[str]:
    remarks = _cautions(result)
    if result.blocks is None or len(result.blocks) == 1:
        return remarks
    if not result.error_df:
        remarks.append("Nothing is left to estimate error. Fewer, larger blocks would help.")
    if any(len(block) == 1 for block in result.blocks):
        remarks.append(
            "A run that is a block by itself tells nothing once blocks are fitted. Put it in"
            " any other block, which stays valid."
        )
    remarks.append(
        "Only the model's terms are protected: other effects may be confounded with blocks."
    )
    return remarks


def _cautions(result: Randomisation) -> list[str]:
    """Where blocks that are valid still do not make every parameter estimable."""
    if result.rank < result.parameters:
        return [
            "The design cannot estimate the model, with or without blocks: its rank is"
            f" {result.rank:,}, for {plural(result.parameters, 'parameter')}."
        ]
    rank_with_intercept = result.runs - result.spare_df
    if rank_with_intercept > result.rank:
        return [
            "The model has no intercept. Blocks take up the overall mean, so only differences"
            " between runs are protected."
        ]
    return []


def _reason(result: Randomisation, blocking: Blocking) -> str:
    """How the blocks were chosen, or why there are none."""
    why, size = blocking.why, result.block_size or result.runs
    if why in _DRAWN_AMONG:
        among = f"uniformly among the {blocking.among:,} systems"
        return ("the only system" if blocking.among == 1 else among) + _DRAWN_AMONG[why]
    if why is Why.NOT_A_DIVISOR:
        return f"{size:,} does not divide the {result.runs:,} runs"
    if why is Why.NOT_A_MULTIPLE:
        return f"only a multiple of {blocking.unit} runs can have each column's overall mean"
    if why is Why.TOO_MANY_BLOCKS:
        count = result.runs // size
        taken = plural(count - 1, *_DEGREES)
        return f"{count:,} blocks take {taken}, but the model leaves {result.spare_df:,}"
    if why is Why.NOT_MERGEABLE:
        sizes = listing(blocking.sizes)
        advice = f"sizes that work: {sizes}" if sizes else "nor to any other one size"
        return f"no system's blocks can be merged to that size; {advice}"
    return _REASONS[why]


def _shape_text(shape: Shape) -> str:
    """A shape in words.

    >>> _shape_text((4, 2, 2))
    '1 block of 4 and 2 of 2'
    """
    (size, count), *others = ((size, len(list(same))) for size, same in groupby(shape))
    *first, last = [f"{plural(count, 'block')} of {size}", *(f"{k:,} of {s}" for s, k in others)]
    return f"{', '.join(first)} and {last}" if first else last
