"""What a column's name says of its role: the names that programs and people use.

Patterns match a whole `Column.word`, which is in lower case with no accents, spaces or dots.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from toricdesign.design.tables.column import Column, Look, folded
from toricdesign.design.tables.decisions import BLOCKS, BOOKKEEPING, Role, Verdict
from toricdesign.design.tables.responses import is_flag


class _Words:
    """Some patterns as one. It is compiled when first used, which keeps start-up short."""

    def __init__(self, *patterns: str) -> None:
        self.pattern = "|".join(patterns)

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(folded(self.pattern))

    def fullmatch(self, word: str) -> re.Match[str] | None:
        return self._compiled.fullmatch(word)


# The order of the runs and the standard order, with Minitab's names for them in Spanish, French,
# Portuguese, German, Chinese, Japanese and Korean.
_RUN_ORDER = _Words(
    "(run|random|randomi[sz]ed|actual)order|runno",
    "ordencorrida|ordessai|ordemens|dlaufrfolge?|运行序|実行順序|런순서",
)
_STANDARD_ORDER = _Words(
    "(std|standard)order|runno(instdorder|stdrp)",
    "orden(est|estandar)|ordrestd|ordempad|stdr(folge?|eihenfolge)|标准序|標準順序|표준순서",
)
# Columns that only a design program writes.
_SOFTWARE = _Words(
    _RUN_ORDER.pattern,
    _STANDARD_ORDER.pattern,
    "cent(er|re)(pt|point)s?|(pt|point|space|build|run)type|labcode|armname|trialindex",
    "generationmethod|puntocentral|ptcentral|tipo(pt|punto)|typept|zentrpunkt|punkttyp|pkttyp",
    "中心点|点类型|点タイプ|중심점|점유형",
)
# Run numbers, which may start again in each block or replicate.
_COUNTER = _Words("(run|std|obs|observation|row)(id|no|nr|num|number|#)?")
_DATE = _Words("date|time(stamp)|datetime|datum|fecha")
_ROW_NAMES = _Words(r"|x|index|rownames?|unnamed:\d+")
# Names of a label, if each run has its own.
_LABEL = _Words(
    "(trial|exp|expt|experiment|sample|specimen|case|test|unit|plot|subject|well|design)"
    "(s|id|no|nr|num|number|name|code|#)?",
    r"id|no|nr|n|#|order|index|name|label|rownames?|unnamed:\d+|\d*|serial(no|number)?|s/?no",
    "(versuch|lauf|probe|essai|ensayo|ensaio|corrida|experimento|prova|parcela|parcelle)(nr|no)?",
    "(lfd|laufende)(nr|nummer)|nummer|numero|n°|ordre|orden|ordem|reihenfolge|опыт|序号|编号",
    _DATE.pattern,
)
_REMARK = _Words(
    "(note|comment|remark|commentaire|remarque|comentario|nota)s?|observaciones|observacoes",
    "(bemerkung|anmerkung|notiz|opmerking)(en)?|kommentare?|примечани[ея]|备注|備考",
)
# What an analysis adds to the table.
_FITTED = _Words(
    r"(resi|resid|ress|fits|ajustes|sres|tres|cook|dfit|coef|pfit)\d+|(residual|predicted|predformula|fitted).*",
    "resid|(y)?hat|ypred",
)
_REPLICATE = _Words(
    "reps?|repl|(replicate|replication|repetition|replica|repeticion|repeticao)s?(no|id|#)?",
    "wiederholung|wdh|replikat|herhaling|повторность|重复|反復",
)
_BLOCK = _Words(
    "(random|incomplete|sub|i)?blocks?(no|nr|id|number|#)?|blk|bloques?|blocs?|blocos?|blocke",
    "blocc(o|hi)|blok(ken|i)?|блоки?|区组|區組|ブロック|블[록럭]",
)
_WHOLE_PLOT = _Words("(whole|main|sub|split)plots?(no|id|number)?|wp")
_PLOT = _Words(_WHOLE_PLOT.pattern, "(plot|parcela|parcelle|parzelle)s?(no|nr|id|number)?")
_COORDINATE = _Words("(row|col|column|range)s?(pos|no)?|latitude|longitude")
_RESPONSE = _Words(
    "(responses?|resp|results?|yield|outcome|measurement|measured|observed|respuesta|resposta"
    "|risposta|reponse|antwort|zielgrosse|ergebnis|messwert|resultados?|resultats?|risultato"
    "|rendement|rendimi?ento|ausbeute|ertrag|opbrengst|отклик|выход|响应|产量|応答|収率)"
    r"(\d*|[a-z]|\W.*)"
)
# Usually a response, but it may be a factor.
_OUTCOME = _Words(
    "(defect|score|rating|count|output|value|reading|failure)s?|pass(ed|fail)?|failed|success",
    "quality|purity|conversion|strength|efficiency|recovery|signal|survived",
)
_SETTING = _Words(r"x\d*|factor.+|doses?|levels?|treatments?|trt|gen(otype)?|variety|entry")
_PATTERN = re.compile(r"[-+−–0-9aA]+|#NAME\?")


def is_block(column: Column) -> bool:
    return bool(_BLOCK.fullmatch(column.word))


def is_replicate(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column numbers the replicates. In agricolae's field books it is called r."""
    in_field_book = column.name == "r" and any(other.name == "plots" for other in columns)
    return in_field_book or bool(_REPLICATE.fullmatch(column.word))


def is_plot(column: Column) -> bool:
    return bool(_PLOT.fullmatch(column.word))


def is_whole_plot(column: Column) -> bool:
    return bool(_WHOLE_PLOT.fullmatch(column.word)) and not column.word.startswith(("sub", "split"))


def counts_runs(column: Column) -> bool:
    """Whether a column is named as an order of the runs, or as a program's note on each run."""
    return bool(_COUNTER.fullmatch(column.word) or _SOFTWARE.fullmatch(column.word))


def is_place(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column is named as a part of a field or of a batch."""
    is_group = is_block(column) or is_replicate(column, columns) or is_plot(column)
    return is_group or bool(_COORDINATE.fullmatch(column.word))


def is_label(column: Column) -> bool:
    return any(names.fullmatch(column.word) for names in (_COUNTER, _LABEL, _SOFTWARE))


def describes(column: Column) -> bool:
    """Whether a column tells something of each run, by which nobody would call it."""
    return is_remark(column) or column.word == "pattern" or bool(_DATE.fullmatch(column.word))


def label_rank(column: Column) -> int:
    """How readily people call a run by its cell in this column. The lowest rank comes first."""
    word = column.word
    if word.startswith("run") and _COUNTER.fullmatch(word):
        return 0
    if _RUN_ORDER.fullmatch(word):
        return 1
    if _ROW_NAMES.fullmatch(word):
        return 5
    if word.startswith("std") or _STANDARD_ORDER.fullmatch(word):
        return 4
    return 2 if is_label(column) and "order" not in word else 3


def is_remark(column: Column) -> bool:
    return bool(_REMARK.fullmatch(column.word))


def is_from_software(columns: Sequence[Column]) -> bool:
    """Whether a design program wrote the table."""
    words = {column.word for column in columns}
    return words >= {"std", "run"} or any(map(_SOFTWARE.fullmatch, words))


def is_setting(column: Column) -> bool:
    """Whether a column's name is that of a factor."""
    return bool(_SETTING.fullmatch(column.word)) and column.name != "X"  # R's row names are X.


def may_be_outcome(column: Column) -> bool:
    return bool(_OUTCOME.fullmatch(column.word))


def named_in_series(columns: Sequence[Column]) -> set[int]:
    """Neighbours with names in a series, as A, B, C or x1, x2."""
    found = set()
    for j, pair in enumerate(pairwise(columns)):
        one, two = (re.fullmatch(r"(\D*?)(?:(\d{1,9})|\b([a-zA-Z]))", c.name[:200]) for c in pair)
        if one and two and one[1] == two[1] and pair[0].named and pair[1].named:
            numbers = one[2] and two[2] and int(two[2]) - int(one[2]) == 1
            letters = one[3] and two[3] and ord(two[3]) - ord(one[3]) == 1 and not one[1]
            if numbers or letters:
                found |= {j, j + 1}
    return found


def judge_by_name(column: Column, columns: Sequence[Column], *, in_series: bool) -> Verdict | None:
    """The verdict that a column's name gives, if it gives one."""
    if not column.named:
        return None
    if is_block(column):
        return BLOCKS
    if is_flag(column, columns):
        return Verdict(Role.FLAG, "a flag that says which runs count")
    if _keeps_the_books(column, columns) or _labels_the_runs(column, columns, in_series):
        return BOOKKEEPING
    if _is_whole_plot_of_software(column, columns):
        return Verdict(Role.UNUSED, "the numbers of the plots that group the runs")
    if _FITTED.fullmatch(column.word) and column.readings and len(column.readings) > 3:
        return Verdict(Role.UNUSED, "from an analysis")
    is_y = bool(re.fullmatch(r"y\d*", column.word)) and not _is_coordinate(column.word, columns)
    has_flag = any(other.name == f"valid_{column.name}" for other in columns)
    if is_y or has_flag or _RESPONSE.fullmatch(column.word):
        return Verdict(Role.RESPONSE, "a response, by its name", guessed=is_y and not has_flag)
    return None


def _keeps_the_books(column: Column, columns: Sequence[Column]) -> bool:
    word = column.word
    if _SOFTWARE.fullmatch(word) or is_remark(column) or is_replicate(column, columns):
        return True
    if word in ("name", "cols"):
        # DoE.base names each run. In agricolae's alpha designs, cols is the place in the block.
        others = {other.word for other in columns}
        return "runno" in others if word == "name" else {"plots", "replication"} <= others
    return word == "pattern" and _is_pattern(column)


def _labels_the_runs(column: Column, columns: Sequence[Column], in_series: bool) -> bool:
    word = column.word
    if _COUNTER.fullmatch(word):
        return column.distinct or (word != "row" and len(column.counts) > 3)
    if not _LABEL.fullmatch(word) or not column.distinct or in_series or len(columns) == 1:
        return False
    has_fractions = any(value.denominator > 1 for value in column.readings or ())
    if column.look is Look.MEASURED and has_fractions and not _DATE.fullmatch(word):
        return False  # The cells overrule the name: a probe may also be what took the readings.
    may_be_factor = word == "n" or word.isdigit()
    return column.numbers_the_rows or not may_be_factor


def _is_whole_plot_of_software(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a design program numbered its whole plots here. Design-Expert calls them groups."""
    is_group = column.word == "group" and {"std", "run"} <= {other.word for other in columns}
    is_named_so = is_group or bool(_WHOLE_PLOT.fullmatch(column.word))
    return is_named_so and column.is_numbering and is_from_software(columns)


def _is_coordinate(word: str, columns: Sequence[Column]) -> bool:
    """Whether y stands beside x or z, as in a table of points."""
    beside = any(column.word in ("x" + word[1:], "z" + word[1:]) for column in columns)
    return beside and (word == "y" or sum(column.word[:1] == "x" for column in columns) == 1)


def _is_pattern(column: Column) -> bool:
    """JMP spells out each run in one cell, as +−0 or 213. Excel makes numbers or errors of some."""
    cells = {str(cell).lstrip("'") for cell in column.cells}
    return all(map(_PATTERN.fullmatch, cells)) and len(cells) > 3 and max(map(len, cells)) > 1
