"""Text tables as people have them: each reads as the clean one does, or is refused by cause."""

from fractions import Fraction

import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told
from tests.support import DESIGNS

CLEAN = "heat,dose,sign\nlow,0.5,-1\nhigh,0.5,1\nlow,1.5,1\nhigh,1.5,-1\n"
DESIGN = td.Design(
    {"heat": ["low", "high"] * 2, "dose": [0.5, 0.5, 1.5, 1.5], "sign": [-1, 1, 1, -1]}
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACES = CLEAN.replace(",", " ")
LINES = CLEAN.splitlines()

SAME = {
    "clean": CLEAN,
    "no final newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "titles with commas over semicolons": "Trial 3, May\nA. Smith, Leeds\n" + SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1.5", '"1,5"'),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "spaces": SPACES,
    "aligned": CLEAN.replace(",", "     "),
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "stray spaces": " " + CLEAN.replace(",", " ,\u00a0").replace("\n", " \n "),
    "tabs after commas": CLEAN.replace(",", ",\t"),
    "all quoted": "\n".join(",".join(f'"{x}"' for x in line.split(",")) for line in LINES),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "one trailing delimiter": CLEAN.replace("-1\n", "-1,\n", 1),
    "empty first column": "".join(f",{line}\n" for line in LINES),
    "title": "Curing trial 3\n" + CLEAN,
    "padded title": "Curing trial,,\n,,\n" + CLEAN,
    "title with a comma": "Curing trial, second series\n" + CLEAN,
    "title as wide as the table": "Curing trial three\n" + SPACES,
    "long title over spaces": "The curing trial of May 2020\n\n" + SPACES,
    "title with a year": "Plan for 2020\n" + SPACES,
    "particulars": "Name:,Ann,\nDate:,2020-01-01,\nRuns:,4,\n\n" + CLEAN,
    "comments": "# made by hand, in May, by us\n# second line\n" + CLEAN + "# end\n",
    "footer": CLEAN + "\nMeasured in May\n",
    "total": CLEAN + "Total,4,0\n",
    "units": CLEAN.replace("\n", "\n,(mg),\n", 1),
    "dashes for units": CLEAN.replace("\n", "\n-,-,-\n", 1),
    "spellings of one": CLEAN.replace(",1\n", ",+1\n", 1).replace(",-1\n", ",-1.0\n", 1),
    "signs": CLEAN.replace("-1", "-").replace(",1\n", ",+\n"),
    "typeset minus": CLEAN.replace("-1", "−", 1).replace("-1", "–1"),
    "fractions and exponents": CLEAN.replace("0.5", "1/2", 1).replace("1.5", "15e-1", 1),
    "full-width digits": CLEAN.replace("0.5", "０．５", 1),
    "case": CLEAN.replace("low,1.5", "Low,1.5").replace("high,1.5", "HIGH,1.5"),
    "write.csv": '"","heat","dose","sign"\n'
    + "".join(
        f'"{i}","{x.replace(",", chr(34) + "," + chr(34))}"\n' for i, x in enumerate(LINES[1:], 1)
    ),
    "write.table": '"heat" "dose" "sign"\n'
    + "".join(f'"{i}" {x.replace(",", " ")}\n' for i, x in enumerate(LINES[1:], 1)),
    "pandas": "".join(f"{i if i >= 0 else ''},{x}\n" for i, x in enumerate(LINES, -1)),
    "markdown": "```\n| heat | dose | sign |\n|---|---:|---|\n"
    + "".join(f"| {x.replace(',', ' | ')} |\n" for x in LINES[1:])
    + "```\n",
    "latex": "\\begin{tabular}{ccc}\n"
    + "".join(f"{x.replace(',', ' & ')} \\\\ \\hline\n" for x in LINES)
    + "\\end{tabular}\n",
}


@pytest.mark.parametrize("variant", SAME)
def test_same_as_the_clean_file(variant):
    assert read(SAME[variant]) == DESIGN


@pytest.mark.parametrize("path", sorted(DESIGNS.glob("*.csv")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("error")
def test_every_column_of_the_examples_is_a_factor(path):
    header, *runs = path.read_text().split()
    design = td.read_design(path)
    assert design.names == tuple(header.split(","))
    assert [",".join(map(str, run)) for run in design] == runs


def test_levels_come_back_as_typed():
    design = read("a,b,c,d\n+,1.50,007,3\n-,2,010,0.25\n+,2,007,3\n-,1.50,010,0.25\n")
    assert next(iter(design)) == ("+", "1.50", "007", 3)
    assert design.factors[3].values == (Fraction(1, 4), 3)


def test_names_with_spaces_in_a_printed_table():
    design = read("Oil temp  Feed rate\n75        900\n115       900\n75        1500\n", "a.txt")
    assert design.names == ("Oil temp", "Feed rate")


@pytest.mark.parametrize("level", ["NA", "None", "nan", "null"])
def test_a_level_may_be_named_like_a_missing_value(level):
    design = read(f"zone,dose\n{level},{level}\nEU,10\n{level},10\nEU,{level}\n")
    assert [factor.levels for factor in design.factors] == [(level, "EU"), (level, "10")]
    assert "not as a missing value" in told(design)


def test_a_dash_among_other_numbers_is_pointed_out():
    assert "was read as −1" in told(read("A,B\n10,0\n20,1\n-,0\n10,1\n"))
    assert "was read as −1" not in told(read("A,B\n+,0\n-,1\n0,0\n+,1\n"))


def test_case_joins_words_and_not_symbols():
    text = "heat,gene\nlow,AA\nLow,Aa\nhigh,aa\nhigh,AA\n"
    sizes = {
        case: [len(factor.levels) for factor in read(text, case=case).factors]
        for case in (None, "keep", "ignore")
    }
    assert sizes == {None: [2, 3], "keep": [3, 3], "ignore": [2, 1]}
    assert "--case keep" in told(read(text))
    assert "--case ignore" in told(read(text))


def test_accents_and_inner_spaces_do_not_split_a_level():
    design = read("A,B\nété,a b\ne\u0301te\u0301,a  b\nx,a\u00a0b\u200b\nx,c\n")
    assert [factor.levels for factor in design.factors] == [("été", "x"), ("a b", "c")]


def test_a_likely_typing_error_is_pointed_out():
    assert "'hihg' occurs once" in told(read(CLEAN + "hihg,0.5,1\n"))


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0,1\n1,0\n1,1\n",
        "0,1\n0,0\n1,0\n1,1\n",
        "low,a\nhigh,a\nlow,b\nhigh,b\n",
        "+ +\n+ -\n- +\n- -\n",
        "None,1\n10,1\n20,2\n10,2\n",
        "A title\n\n0,0\n0,1\n1,0\n1,1\n",
        "0,5 1,5\n0,5 2,5\n1,5 1,5\n1,5 2,5\n",
        "100\n200\n300\n400\n",
    ],
)
def test_without_a_header_no_run_is_lost(text):
    design = read(text)
    assert design.runs == 4
    assert design.names == ("A", "B")[: len(design.names)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("A,B\nA,x\nB,x\nA,y\nB,y\n", ("A", "B")),
        ("heat,tool\nlow,x\nhigh,x\nlow,y\nhigh,y\n", ("heat", "tool")),
        ("Run,1,2\n1,1,1\n2,1,2\n3,2,1\n4,2,2\n", ("1", "2")),
        (",0,1\n0,-1,-1\n1,-1,1\n2,1,-1\n3,1,1\n", ("0", "1")),
        ("Order,A\n1,a\n2,b\n1,b\n2,a\n", ("Order", "A")),
        ("conc,time\n0.1,10\n0.2,20\n0.3,10\n0.4,20\n", ("conc", "time")),
        ("dose\n11\n12\n21\n22\n", ("dose",)),
        ("#,A,B\n1,0,0\n2,0,1\n3,1,0\n4,1,1\n", ("A", "B")),
        ('"a, b","c\nd"\n0,0\n0,1\n1,0\n1,1\n', ("a, b", "c\nd")),
    ],
)
def test_awkward_headers(text, names):
    design = read(text)
    assert (design.names, design.runs) == (names, 4)


@pytest.mark.parametrize(
    ("text", "option", "settled", "runs"),
    [
        ("1,2,3\n1,1,1\n1,2,2\n2,1,2\n2,2,1\n", "--header", {"header": True}, 4),
        ("rare,x\nlow,x\nlow,y\nhigh,y\nhigh,x\n", "--no-header", {"header": False}, 5),
        ("Study,cure\nheat,tool\nlo,a\nlo,b\nhi,a\nhi,b\n", "--skip 1", {"skip": 1}, 4),
        ("heat,tool\nraw,hand\nlo,a\nlo,b\nhi,a\nhi,b\n", "--header", {"header": True}, 5),
        ("x\n0,5\n1,5\n2,5\n", "--decimal ,", {"decimal": ","}, 3),
        ("Trial\n0,0,0\n0,1,1\n1,0,1\n1,1,0\n", "--skip 1", {"skip": 1}, 4),
        ("A\tB\n500\t0\n1,500\t1\n500\t1\n", "--decimal .", {"decimal": "."}, 3),
        ("A;B\n500;0,5\n1.500;1\n500;1\n", "--decimal ,", {"decimal": ","}, 3),
        ("0,0,1,1\n0,1,0,1\n0,1,1,0\n", "--transpose", {"transpose": True}, 4),
        ("0,0,1,1\n0,1,0,1\n0,1,1,0\n", "--no-transpose", {"transpose": False}, 3),
        ("A,0,0,1,1\nB,0,1,0,1\n", "--transpose", {"transpose": True}, 4),
        ("run,1,2,3,4\nA,0,0,1,1\nB,0,1,0,1\n", "--transpose", {"transpose": True}, 4),
        ("heat,lo,hi,lo,hi\ntool,a,a,b,b\n", "--transpose", {"transpose": True}, 4),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, option, settled, runs):
    assert option in refusal(text)
    assert read(text, **settled).runs == runs


def test_one_factor_a_row():
    turned = "\n".join(map(",".join, zip(*(line.split(",") for line in LINES), strict=True)))
    assert read(turned, transpose=True) == DESIGN
    assert read("Curing trial\n" + turned, transpose=True) == DESIGN


def test_a_supersaturated_design_with_a_header_needs_no_option():
    assert read("A,B,C,D\n+,+,-,-\n+,-,+,-\n-,+,+,+\n").runs == 3


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("x;B\n1,414;0\n0;1\n", {}, "0 707/500"),
        ("x\tB\n1,500\t0.5\n500\t1\n", {}, "500 1500"),
        ("x\tB\n1,500\t0,5\n500\t1\n", {}, "3/2 500"),
        ('x,B\n"1,500.25",0\n500,1\n', {}, "500 6001/4"),
        ("x;B\n1.500,25;0\n1 000;1\n", {}, "1000 6001/4"),
        ("x;B\n1.500;0\n500;1\n", {"decimal": ","}, "500 1500"),
        ("x;B\n0.5;0\n1,5;1\n", {}, "1/2 3/2"),
    ],
)
def test_decimal_marks_and_thousands(text, options, values):
    assert read(text, **options).factors[0].values == tuple(map(Fraction, values.split()))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("\ufeff\n ,, \n", "empty"),
        ("A,B\n", "no runs"),
        ("A,B,C\n0,0,0\n0,1\n1,0,1\n1,1,0\n", "ragged: line 3 has 2 cells, but the header has 3"),
        ("A,B\n0,0\n0,1,1\n1,0\n1,1\n", "ragged: line 3 has 3 cells"),
        ("A,B\n0,0,0\n0,1,1\n1,0,1\n1,1,0\n", "ragged: line 1"),
        ("0,0\n0,1,1\n1,0,1\n1,1,0\n", "ragged: line 1"),
        ("low,0\nlow,1,1\nhigh,0,1\nhigh,1,0\n", "ragged: line 1"),
        (CLEAN + "lo", "ragged: line 6"),
        (CLEAN + "low,0.5", "ragged: line 6"),
        ("A,B\n0,0\n\n0,\n1,0\n1,1\n", "line 4 (run 2), column 'B': the cell is empty"),
        ("heat,time\nlow,5\n,10\nhigh,5\n,10\n", "line 3 (run 2), column 'heat'"),
        ("heat,time\nlow,5\nlow,10\nhigh,5\nhigh,\n", "line 5 (run 4), column 'time'"),
        ('A,B\n0,"a\n1,b\n0,b\n', "line 2 opens a quote"),
        ("A,A\n0,0\n0,1\n1,0\n", "two factors are named 'A'"),
        (CLEAN + CLEAN, "line 6 repeats the header"),
        ("A,B\n0,0\n0,1\n1,0\n\nC,D\n5,5\n5,6\n", "another table starts in line 6"),
        ('[{"A": 1}]', "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx"),
    ],
)
def test_faults_are_named(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("x\n1\n" + "9" * 5000, "1,000 digits"),
        ("x\n1\n1e999999999", "1,000 digits"),
        ("a,b\n" + "0,1\n" * 1_100_001, "1,100,000"),
        ("0,1," * 2000 + "1\n", "2,000"),
    ],
    ids=range(4),
)
def test_limits(text, limit):
    with pytest.raises(td.TooLargeError, match=limit):
        read(text)


def test_an_option_that_would_do_nothing_is_refused():
    assert "--sheet does not apply" in refusal(CLEAN, sheet="1")
    assert "one character" in refusal(CLEAN, delimiter="::")
    assert read(CLEAN.replace(",", ":"), delimiter=":") == DESIGN


def test_a_table_can_be_a_model_matrix():
    matrix = read("one,x\n1,0.5\n1,1\n1,2\n", read_as="matrix")
    assert (matrix.columns, matrix.array.tolist()) == (("one", "x"), [[1, 1], [1, 2], [1, 4]])
    assert "line 2 (run 1), column 'heat'" in refusal(CLEAN, read_as="matrix")


@pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")
@pytest.mark.parametrize("added", ["160,1.5,x,failed", "160,1.5,new,", "160,1.5,new,55.2"])
def test_a_run_after_a_blank_line_is_no_footer(tmp_path, added):
    runs = ["150,1,x,51.2", "150,2,z,48.9", "170,1,z,60.3", "170,2,x,55.1", "", added]
    (tmp_path / "a.csv").write_text("\n".join(["Temp,Time,Tool,y", *runs]))
    assert len(td.read_design(tmp_path / "a.csv")) == 5


def test_a_complex_entry_of_a_matrix_is_named():
    assert "1+2i is a complex number" in refusal("a,b\n1,0\n1,1+2i\n1,3\n", read_as="matrix")
