"""The words that depend on a search's criterion. One that has none here gets those of `Words`."""

from toricdesign.analysis.figures import efficiency_text, figure_text, fold_text
from toricdesign.analysis.shares import Share
from toricdesign.runtime.summary import plural
from toricdesign.selection.criteria.protocol import Shortfall
from toricdesign.selection.criteria.robustness import RobustnessRating
from toricdesign.selection.request import Goal
from toricdesign.selection.results.rating import PrecisionRating
from toricdesign.selection.results.selection import CostInPrecision, Harm, Selection
from toricdesign.wording.shares import in_cell, in_sentence

_NAMES = {"D": "D-efficiency", "A": "A-efficiency", "I": "mean prediction variance"}


def after_loss(goal: Goal, unit: str = "run") -> str:
    """A short name for a criterion that is taken after a loss, for a column or an axis.

    >>> after_loss(Goal("D", 2)), after_loss(Goal("I", 0))
    ('worst D, 2 runs lost', 'I')
    """
    if not goal.lose:
        return goal.criterion
    kind = "mean" if goal.average else "worst"
    return f"{kind} {goal.criterion}, {plural(goal.lose, unit)} lost"


class Words:
    """How to speak of one selection's figure. With `relative`, a D is shown as relative D."""

    may_be_relative = False

    def __init__(self, selection: Selection) -> None:
        self.selection, self.figures = selection, selection._figures

    def label(self, *, relative: bool = False) -> str:
        """The criterion, for a column or an axis."""
        return self.selection.criterion

    def cell(self, *, relative: bool = False) -> str:
        """The figure alone, for a table."""
        return "~" * (not self.selection.value_exact) + figure_text(float(self.selection.value))

    def phrase(self) -> str:
        """The criterion and its figure, to follow "12 runs with"."""
        figure = figure_text(float(self.selection.value))
        known = figure if self.selection.value_exact else f"about {figure} (an estimate)"
        return f"{self.label()} {known}"

    def verdict(self) -> str:
        return "proved optimal" if self.selection.optimal else "the best found, not proved optimal"

    def robustness_facts(self) -> list[tuple[str, str]]:
        if self.selection._chosen.is_adjusted:  # It takes no account of blocks.
            return []
        return [("robustness", in_sentence(self.figures.robustness))]

    def remarks(self) -> list[str]:
        return []

    def remarks_on_a_range(self, shown_loss: int) -> list[str]:
        return []


class _RobustnessWords(Words):
    def cell(self, *, relative: bool = False) -> str:
        return in_cell(self.figures.robustness)

    def phrase(self) -> str:
        return f"robustness {in_sentence(self.figures.robustness)}"

    def robustness_facts(self) -> list[tuple[str, str]]:
        result = self.selection
        if result.optimal or (result.upper_bound == result.subsets and result.method != "exact"):
            return []
        return [("upper bound", in_sentence(Share.counted(result.upper_bound, result.subsets)))]

    def remarks(self) -> list[str]:
        remarks = []
        if self.selection.lose is not None:
            remarks.append(
                "Under the criterion robustness, --lose only sets how far the table goes."
            )
        if (cost := self.figures.cost_in_precision) is not None:
            remarks.append(
                f"{self._cost(cost)}. --lose {cost.own.lost} chooses for precision instead."
            )
        return remarks

    def _cost(self, cost: CostInPrecision) -> str:
        (harm, own, other), table = cost, self.figures.precision
        assert table is not None
        loss, lead = plural(own.lost, "run"), "Robustness has cost much precision here"
        if harm is Harm.WEAK:
            return f"Losing {loss} can leave this fraction estimable only in name"
        if harm is Harm.FATAL:
            return f"{lead}: losing {loss} can be fatal, where another fraction is safe"
        if harm is Harm.VARIANCE:
            name = "the mean prediction variance"
            ours, theirs = figure_text(own.worst_i), figure_text(other.worst_i)
        else:
            name = "the D-efficiency" if table.relative_d is None else "relative D"
            ours, theirs = (efficiency_text(table.d_scale * row.worst_d) for row in (own, other))
        when = f"after the worst loss of {loss}, " if own.lost else ""
        return f"{lead}: {when}{name} is {ours}, where another fraction has {theirs}"

    def remarks_on_a_range(self, shown_loss: int) -> list[str]:
        return [f"Robustness ignores precision. --lose {shown_loss} chooses for it."]


class _PrecisionWords(Words):
    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        assert isinstance(selection._rated, PrecisionRating)
        self.unit = selection._chosen.request.lost_noun
        self.rating, self.runs = selection._rated, plural(selection._rated.lose, self.unit)
        # A mixture's table shows relative D, and so does the figure of one that was chosen by D.
        table = self.figures.precision
        assert table is not None
        self.may_be_relative = selection.criterion == "D" and table.relative_d is not None
        self.d_scale = table.d_scale

    def label(self, *, relative: bool = False) -> str:
        goal = self.rating.goal
        return after_loss(goal._replace(criterion="relative D") if relative else goal, self.unit)

    def _figure(self, relative: bool) -> str:
        text = figure_text if self.rating.lower_is_better else efficiency_text
        return text(self.rating.value * (self.d_scale if relative else 1))

    def _fatal_count(self) -> str:
        row = self.rating.row
        return f"{'' if row.exact else 'at least '}{row.fatal:,} of {row.losses:,}"

    def cell(self, *, relative: bool = False) -> str:
        if self.rating.is_fatal:
            return "all fatal" if self.rating.too_few_left else f"{self._fatal_count()} fatal"
        return "~" * (not self.rating.exact) + self._figure(relative)

    def phrase(self) -> str:
        rating, goal = self.rating, self.rating.goal
        if rating.too_few_left:
            return f"no way to survive the loss of {self.runs}"
        if rating.is_fatal:
            return f"{self._fatal_count()} losses of {self.runs} fatal"
        name = _NAMES[goal.criterion]
        figure = "about " * (not rating.exact) + self._figure(self.may_be_relative)
        if self.may_be_relative:
            name, figure = "relative D", f"{figure}%"
        if not rating.lose:
            return f"{name} {figure}"
        loss = "on average over the losses" if goal.average else "after the worst loss"
        return f"{name} {figure}{'' if rating.exact else ' (an estimate)'} {loss} of {self.runs}"

    def verdict(self) -> str:
        """A fraction that breaks is not called optimal."""
        if self.rating.too_few_left:
            return f"the model needs {plural(self.rating.chosen.estimand.fewest_runs, 'run')} left"
        if self.rating.is_fatal:
            return "proved to be the fewest" if self.rating.optimal else "the fewest found"
        return super().verdict()

    def remarks(self) -> list[str]:
        rating, remarks = self.rating, []
        if rating.steered_lose < min(rating.lose, rating.spare):
            remarks.append(
                f"There are too many ways to lose {self.runs} to try at every step, so the"
                f" search steered by the losses of {rating.steered_lose}."
            )
        if rating.row.weak:
            remarks.append(
                f"Losing {self.runs} can still leave this fraction weak, with a standard error"
                f" grown {fold_text(rating.row.inflation)}. Consider more runs."
            )
        if rating.shortfall is Shortfall.HIDDEN:
            remarks.append(
                f"The average hides that {self._fatal_count()} losses of {self.runs} are fatal."
            )
        return remarks


_WORDS: dict[type, type[Words]] = {
    RobustnessRating: _RobustnessWords,
    PrecisionRating: _PrecisionWords,
}


def words_for(selection: Selection) -> Words:
    return _WORDS.get(type(selection._rated), Words)(selection)
