"""What the cells say of the role of each column whose name says nothing.

The columns that are balanced against each other are the design. Any other column is judged beside
that design: by its values, by whether it varies among replicates, and by where it stands.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, takewhile

from toricdesign.design.numbers import exact_number
from toricdesign.design.tables.balance import (
    Balance,
    are_balanced_together,
    balances,
    spoils_balance,
    varies_within_replicates,
)
from toricdesign.design.tables.by_name import may_be_outcome
from toricdesign.design.tables.column import Column, Look
from toricdesign.design.tables.decisions import FACTOR, Role, Verdict, Verdicts
from toricdesign.runtime.summary import plural

_SAMPLE = 200
_MOST_COMPONENTS = 40
# With fewer runs, any numbers may pass for those of a Latin hypercube, or for a design's.
_LEAST_RUNS = 12

_DOUBTFUL_FACTOR = Verdict(Role.FACTOR, doubtful=True)


def judge_by_cells(
    columns: Sequence[Column],
    open_columns: Sequence[int],
    stated: set[int],
    likely: set[int],
    responses: Sequence[int],
) -> Verdicts:
    """A verdict for each of `open_columns`.

    Those `stated` are factors by the user's word, and those `likely` by their names or types.
    `responses` are the columns that are known to be responses.
    """
    verdicts = _labels(columns, open_columns, likely | stated, responses)
    rest = [j for j in open_columns if j not in verdicts]
    if not rest:
        return dict.fromkeys(open_columns, FACTOR)
    verdicts |= _remarks(columns, rest, likely | stated)
    rest = [j for j in rest if j not in verdicts]
    known = stated | _mixture(columns, rest)
    replicated = _has_repeated_levels(columns, rest)
    looks = {}
    for j in rest:
        column = columns[j]
        # Evenly spaced but never repeated: a sweep, unless it could be ranks or serial numbers.
        whole = all(value.denominator == 1 for value in column.readings or ())
        may_be_ranks = _all_differ(column) and j not in likely and (whole or j == rest[-1])
        least = Look.UNCLEAR if replicated and may_be_ranks else Look.CHOSEN
        looks[j] = Look.CHOSEN if j in known else max(column.look, least)
    if Look.CHOSEN not in looks.values():
        return verdicts | _without_chosen_levels(columns, rest)
    design = _Design(columns, looks, known, likely | known, responses)
    return verdicts | {j: design.verdict(j) for j in rest}


def _all_differ(column: Column) -> bool:
    return column.distinct and len(column.counts) >= 4


def _has_repeated_levels(columns: Sequence[Column], among: Sequence[int]) -> bool:
    return any(not columns[j].distinct and columns[j].look is Look.CHOSEN for j in among)


def _labels(
    columns: Sequence[Column], among: Sequence[int], likely: set[int], responses: Sequence[int]
) -> Verdicts:
    """The columns that give each run a word or a serial number of its own.

    Numbers after the factors may be ranks, unless they are in order or something else is measured.
    """
    verdicts: Verdicts = {}
    in_front = has_design = _has_repeated_levels(columns, among)
    has_results = bool(responses) or any(columns[j].look is Look.MEASURED for j in among)
    for j in among if len(among) > 1 else ():
        column = columns[j]
        may_be_label = j not in likely and _all_differ(column)
        if may_be_label and column.readings is None:
            verdicts[j] = Verdict(Role.UNUSED, "a different label for each run", guessed=True)
        elif may_be_label and has_design and column.numbers_the_rows:
            in_order = list(column.counts) == sorted(column.readings or ())
            if in_front or in_order or (has_results and 1 in column.counts):
                verdicts[j] = Verdict(Role.UNUSED, "run numbers", guessed=True)
        in_front &= j in verdicts
    return verdicts


def _remarks(columns: Sequence[Column], among: Sequence[int], likely: set[int]) -> Verdicts:
    """Notes written beside the table: words in only some rows, and part-filled columns after."""
    verdicts: Verdicts = {}
    after_response = False
    has_header = any(column.named for column in columns)
    for before, j in pairwise(among):
        column = columns[j]
        after_response |= columns[before].look is Look.MEASURED
        if j in likely or not column.gaps or not column.counts:
            continue
        sparse = 2 * column.gaps > len(column.cells)
        is_note = column.readings is None and (sparse or after_response)
        belongs_to_note = before in verdicts and column.gaps >= columns[before].gaps
        if is_note or belongs_to_note or (has_header and not column.named):
            verdicts[j] = Verdict(Role.UNUSED, "notes: only some rows are filled", guessed=True)
    return verdicts


def _mixture(columns: Sequence[Column], among: Sequence[int]) -> set[int]:
    """Neighbouring columns with the same sum in every run, give or take rounding.

    Their levels are irregular, yet chosen. But after other factors, shares that look measured are
    more likely to be the responses.
    """
    if all(columns[j].look is Look.CHOSEN for j in among) or len(columns[0].cells) < 4:
        return set()
    near = among[:_MOST_COMPONENTS]
    samples = {j: [exact_number(cell) for cell in columns[j].cells[:_SAMPLE]] for j in near}
    for start, first in enumerate(near):
        totals = [Fraction(0)] * len(samples[first])
        for count, j in enumerate(near[start:], 1):
            shares = [x for x in samples[j] if x is not None and x >= 0]
            if len(shares) < len(totals) or (start and columns[j].look is Look.MEASURED):
                break
            totals = [total + share for total, share in zip(totals, shares, strict=True)]
            spread, varies = max(totals) - min(totals), max(shares) - min(shares)
            if count > 1 and 50 * spread <= max(totals) and 10 * spread < varies:
                return set(near[start : start + count])
    return set()


class _Design:
    """The columns that were planned, beside which each of the others is judged."""

    def __init__(
        self,
        columns: Sequence[Column],
        looks: dict[int, Look],
        known: set[int],
        likely: set[int],
        responses: Sequence[int],
    ) -> None:
        self.columns, self.looks, self.likely = columns, looks, likely
        chosen = [j for j, look in looks.items() if look is Look.CHOSEN]
        self.balance = _balances(columns, looks, known)
        self.places = sorted(j for j, balance in self.balance.items() if balance) or chosen
        self.planned = [columns[j] for j in self.places]
        self.measured = [j for j in looks if looks[j] is Look.MEASURED and j not in self.places]
        self.responses = [*responses, *(j for j in self.measured if j > self.places[-1])]
        self.least_balance = min(self.balance.get(j, Balance.NONE) for j in self.places)

    @cached_property
    def is_regular(self) -> bool:
        """Whether the design is so even that an uneven column beside it stands out."""
        uneven = [j for j, balance in self.balance.items() if j < self.places[-1] and not balance]
        if any(self.looks[j] is Look.CHOSEN and not self._may_be_scores(j) for j in uneven):
            return False
        is_near = self.least_balance is Balance.NEAR and are_balanced_together(self.planned)
        return is_near or self.least_balance is Balance.EXACT

    def verdict(self, j: int) -> Verdict:
        column, look = self.columns[j], self.looks[j]
        after = j > self.places[-1]
        if j in self.likely and (look is not Look.MEASURED or not after or column.gaps):
            return FACTOR  # With an empty cell, it is refused later.
        if not column.counts:
            role = Role.RESPONSE if after else Role.UNUSED
            return Verdict(role, "empty", guessed=not after)
        if j in self.places or (look is Look.CHOSEN and len(column.profile) < 2):
            return self._planned(j)
        if look is Look.MEASURED or (look is Look.UNCLEAR and after and column.gaps):
            return self._measured(j)
        return self._uneven(j)

    def _planned(self, j: int) -> Verdict:
        """A factor. But a last one that is less even than the rest may be the missing response."""
        *earlier, last = self.places
        own = self.balance.get(j, Balance.EXACT)
        if j != last or not earlier or own is Balance.EXACT:
            return FACTOR
        if may_be_outcome(self.columns[j]):
            return Verdict(Role.RESPONSE, "a response, by its name", doubtful=True)
        stands_out = all(self.balance.get(k, Balance.NONE) > own for k in earlier)
        return _DOUBTFUL_FACTOR if stands_out and earlier[1:] and not self.responses else FACTOR

    def _measured(self, j: int) -> Verdict:
        """Many irregular numbers: a response, unless their place suggests a covariate."""
        column = self.columns[j]
        response = Verdict(Role.RESPONSE, f"it looks measured: {_variety(column)}", guessed=True)
        if j > self.places[-1]:
            return _unclear(column) if j in self.likely else response
        if _is_stratified(column) or any(k > self.places[-1] for k in self.responses):
            return _unclear(column)
        many = len(column.profile) >= 10 or column.has_lost_runs
        if self.measured == [j] and not self.responses:
            is_clear = many or varies_within_replicates(column, self.planned)
        else:
            is_clear = many and len(self.places) > 1 and self.least_balance >= Balance.NEAR
        return response if is_clear else _unclear(column)

    def _uneven(self, j: int) -> Verdict:
        """Few values, in no balance with the design: counts or scores, or an irregular factor."""
        column, after = self.columns[j], j > self.places[-1]
        if reason := self._why_a_response(j):
            few = len(column.profile) < 8  # With more, nobody would take it for a factor.
            return Verdict(Role.RESPONSE, reason, guessed=True, doubtful=few)
        if self.looks[j] is Look.UNCLEAR:
            return _unclear(column)
        if not after or column.gaps or (column.readings is None and len(column.counts) > 5):
            return FACTOR
        if spoils_balance(column, self.planned):
            reason = "the columns before it are a balanced design, and its own values are uneven"
            return Verdict(Role.UNCLEAR, reason)
        could_be_scores = len(column.profile) > 3 and self.is_regular and not column.is_round
        is_only_result = self.least_balance >= Balance.NEAR and not self.responses
        return _DOUBTFUL_FACTOR if could_be_scores or is_only_result else FACTOR

    def _why_a_response(self, j: int) -> str:
        """What shows that an uneven column was measured, or "" if nothing does."""
        column, after = self.columns[j], j > self.places[-1]
        if after and may_be_outcome(column) and not column.distinct:
            return "it is named like a response, and its values are uneven"
        if not column.readings:
            return ""
        if after and any(self.places[-1] < k < j for k in self.responses):
            return "it follows a response, and its values are uneven"
        has_lost_runs = after and column.has_lost_runs and len(column.profile) > 3
        if not self.is_regular or (len(column.cells) < _LEAST_RUNS and not has_lost_runs):
            return ""
        varies = varies_within_replicates(column, self.planned)
        if not (self._are_scores(j, varies=varies) if after else self._may_be_scores(j)):
            return ""
        if varies:
            return "it varies unevenly among runs that are otherwise the same"
        return "the other columns are a balanced design without it, and its values are uneven"

    def _are_scores(self, j: int, *, varies: bool) -> bool:
        """Whether an uneven column after a regular design is more likely measured than set."""
        column, values = self.columns[j], len(self.columns[j].profile)
        is_only_result = varies and not self.responses
        if column.is_round:
            return is_only_result and values > 4
        if values <= 3:
            return is_only_result and len(self.places) > 1 and self.least_balance is Balance.EXACT
        # Scores pile up somewhere. Levels 1 to k that do not, before a response, are a factor's.
        is_flat = min(column.profile) > 1 and max(column.profile) <= 3 * min(column.profile)
        are_levels = is_flat and column.is_numbering and 0 not in column.counts
        return not (are_levels and self.responses)

    def _may_be_scores(self, j: int) -> bool:
        """Whether an uneven column before or within the design stands where a response may."""
        beside_response = j - 1 in self.responses or j + 1 in self.responses
        is_only_result = not self.responses and not self.measured
        in_place = is_only_result if j < self.places[0] else beside_response
        return in_place and len(self.columns[j].profile) > 4 and not self.columns[j].is_round


def _balances(
    columns: Sequence[Column], looks: dict[int, Look], known: set[int]
) -> dict[int, Balance]:
    """How plainly each column was planned. Values that do not look chosen need more than a hint."""
    varying = {j: columns[j] for j in looks if len(columns[j].profile) > 1}
    repeating = {
        j: column
        for j, column in varying.items()
        if not column.distinct and (looks[j] is not Look.MEASURED or column.is_numbering)
    }
    found = dict.fromkeys(varying, Balance.NONE) | balances(repeating)
    for j, column in varying.items():
        if looks[j] is not Look.CHOSEN and found[j] is Balance.HINTED:
            found[j] = Balance.NONE
        elif looks[j] is Look.CHOSEN and (j in known or column.distinct):
            found[j] = max(found[j], Balance.HINTED)  # A mixture's component, or a sweep.
    return found


def _variety(column: Column) -> str:
    values = plural(len(column.readings or column.counts), "different value")
    return f"{values} in {plural(len(column.cells), 'run')}"


def _unclear(column: Column) -> Verdict:
    return Verdict(Role.UNCLEAR, f"it has {_variety(column)}")


def _without_chosen_levels(columns: Sequence[Column], among: Sequence[int]) -> Verdicts:
    """Points that fill a space.

    Only a lost run, a telling name or a Latin hypercube before it shows a response among them.
    """
    if len(among) == 1:
        return {among[0]: FACTOR}
    verdicts = dict.fromkeys(among, Verdict(Role.FACTOR, guessed=True))
    stratified = sum(1 for _ in takewhile(_is_stratified, (columns[j] for j in among)))
    for place, j in reversed(list(enumerate(among))[1:]):
        column = columns[j]
        if not column.counts:
            verdicts[j] = Verdict(Role.RESPONSE, "empty")
        elif column.has_lost_runs:
            verdicts[j] = Verdict(Role.RESPONSE, "some runs have no number in it", guessed=True)
        elif may_be_outcome(column):
            verdicts[j] = Verdict(Role.RESPONSE, "a response, by its name", guessed=True)
        elif place >= stratified > 1 and not _is_stratified(column):
            verdicts[j] = Verdict(Role.RESPONSE, "it follows a Latin hypercube", guessed=True)
        else:
            break
    return verdicts


def _is_stratified(column: Column) -> bool:
    """Whether the k-th value is about k even steps from the least, as in a Latin hypercube."""
    values = sorted(column.readings or ())
    if len(values) != len(column.cells) or len(values) < _LEAST_RUNS:
        return False
    step = (values[-1] - values[0]) / (len(values) - 1)
    return all(abs(x - values[0] - k * step) <= step * 21 / 20 for k, x in enumerate(values))
