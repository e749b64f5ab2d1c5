"""What `randomise` gives."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from toricdesign.analysis.randomisation.systems import Shape
from toricdesign.analysis.randomisation.valid_blocks import Block
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing, plural

_SHOWN_SHAPES, _SHOWN_BLOCKS, _SHOWN_RUNS = 12, 32, 32
_DEGREES = ("degree of freedom", "degrees of freedom")


def shape_text(shape: Shape) -> str:
    """A shape in words.

    >>> shape_text((4, 2, 2))
    '1 block of 4 and 2 of 2'
    """
    (size, count), *others = ((size, len(list(same))) for size, same in groupby(shape))
    *first, last = [f"{plural(count, 'block')} of {size}", *(f"{k:,} of {s}" for s, k in others)]
    return f"{', '.join(first)} and {last}" if first else last


@dataclass(frozen=True)
class Blocking:
    """A partition into valid blocks, or None, and a phrase that says how that came about."""

    blocks: tuple[Block, ...] | None
    how: str
    # Whether there is such a partition. None where a search ended without one.
    exists: bool | None = True


@dataclass(frozen=True, repr=False)
class Randomisation(Result):
    """The minimal valid blocks of a design, the systems that they form, and one set of `blocks`.

    `minimal` lists the minimal blocks, and `minimal_blocks` counts them. `binary_circuits` counts
    those that are circuits of the centred columns. `shapes` counts the `systems` by their block
    sizes, under keys such as "4+2+2". Each is None where there were too many.

    `blocks` is None if only counts were asked for, or if no partition has the block size asked
    for. Then `exists` is False where that is proved, and None where a search gave up.
    """

    minimal: tuple[Block, ...] | None
    binary_circuits: int | None
    seed: int
    _shapes: dict[Shape, int] | None
    _blocking: Blocking | None
    _block_size: int | None
    # The degrees of freedom that are left for blocks and error, once the model is fitted.
    _spare: int
    _cautions: tuple[str, ...]

    @property
    def minimal_blocks(self) -> int | None:
        return None if self.minimal is None else len(self.minimal)

    @property
    def systems(self) -> int | None:
        return None if self._shapes is None else sum(self._shapes.values())

    @property
    def shapes(self) -> dict[str, int] | None:
        if self._shapes is None:
            return None
        return {"+".join(map(str, shape)): count for shape, count in self._shapes.items()}

    @property
    def blocks(self) -> tuple[Block, ...] | None:
        return self._blocking.blocks if self._blocking else None

    @property
    def labels(self) -> tuple[int, ...] | None:
        """Each run's block, numbered from 1, as `write_run_sheet` takes them."""
        if self.blocks is None:
            return None
        label = {run: number for number, block in enumerate(self.blocks, 1) for run in block}
        return tuple(label[run] for run in range(len(label)))

    @property
    def exists(self) -> bool | None:
        return self._blocking.exists if self._blocking else True

    @property
    def error_df(self) -> int | None:
        """The degrees of freedom for error, with the model and the blocks fitted."""
        return None if self.blocks is None else self._spare - (len(self.blocks) - 1)

    def _headline(self) -> str:
        if self._blocking is None:
            return (
                f"{plural(self.systems or 0, 'randomisation system')}, from"
                f" {plural(self.minimal_blocks or 0, 'minimal block')}"
            )
        if self.blocks is None:
            which = f"valid blocks of {self._block_size or 'one size'}"
            if self.exists is None:
                return f"no partition into {which} was found, though one may exist"
            return f"the runs cannot be parted into {which}"
        if len(self.blocks) == 1:
            return "1 block: do all the runs together, in random order"
        shape = tuple(sorted(map(len, self.blocks), reverse=True))
        return f"{shape_text(shape)}, orthogonal to the model"

    def _facts(self) -> list[tuple[str, str]]:
        facts = []
        if self._blocking is not None:
            how = self._blocking.how
            if self.blocks is None or len(self.blocks) == 1:
                facts.append(("why", how))
            else:
                facts.append(("chosen", f"{how}, with seed {self.seed}"))
                facts.append(("left for error", plural(self.error_df or 0, *_DEGREES)))
        if self.minimal is None:
            return [*facts, ("minimal blocks", "not counted: there are too many sets to try")]
        sizes = [f"{len(list(same)):,} of {size}" for size, same in groupby(map(len, self.minimal))]
        facts.append(("minimal blocks", f"{len(self.minimal):,} ({listing(sizes)} runs)"))
        counts = [("binary circuits", self.binary_circuits), ("systems", self.systems)]
        return facts + [(k, "too many to count" if n is None else f"{n:,}") for k, n in counts]

    def _remarks(self) -> list[str]:
        remarks = list(self._cautions)
        if self.blocks is None or len(self.blocks) == 1:
            return remarks
        if not self.error_df:
            remarks.append("Nothing is left to estimate error. Fewer, larger blocks would help.")
        if any(len(block) == 1 for block in self.blocks):
            remarks.append(
                "A run that is a block by itself tells nothing once blocks are fitted. Put it in"
                " any other block, which stays valid."
            )
        remarks.append(
            "Only the model's terms are protected: other effects may be confounded with blocks."
        )
        return remarks

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        tables, left_out = [], []
        if self.blocks is not None and len(self.blocks) > 1:
            rows = [
                (number, listing((numbers[i] for i in block), _SHOWN_RUNS))
                for number, block in enumerate(self.blocks, 1)
            ]
            tables.append(Table(("block", "runs"), rows[:_SHOWN_BLOCKS]))
            if len(rows) > _SHOWN_BLOCKS:
                left_out.append(plural(len(rows) - _SHOWN_BLOCKS, "more block"))
        if self._shapes is not None and self.systems != 1:
            counts = [(shape_text(shape), f"{n:,}") for shape, n in self._shapes.items()]
            tables.append(Table(("shape", "systems"), counts[:_SHOWN_SHAPES]))
            if len(counts) > _SHOWN_SHAPES:
                left_out.append(plural(len(counts) - _SHOWN_SHAPES, "more shape"))
        more = [f"--json has {' and '.join(left_out)}."] if left_out else []
        return Summary(self._headline(), self._facts(), tables, more + self._remarks())

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        def numbered(blocks: tuple[Block, ...] | None) -> list[list[int]] | None:
            return None if blocks is None else [[numbers[i] for i in block] for block in blocks]

        counts = {
            "binary_circuits": self.binary_circuits,
            "minimal_blocks": self.minimal_blocks,
            "systems": self.systems,
            "shapes": self.shapes,
        }
        if self._blocking is None:
            return counts
        return counts | {
            "blocks": numbered(self.blocks),
            "exists": self.exists,
            "error_df": self.error_df,
            "seed": self.seed,
            "minimal": numbered(self.minimal),
        }
