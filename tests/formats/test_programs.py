"""Tables as statistical programs export them."""

import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told

RUNS = [(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)]
MEASURED = [61.2, 58.9, 70.4, 66.1, 59.8, 73.3, 64.7, 68.5]
CUBE = td.Design(RUNS)


def table(header, row):
    lines = (row(i + 1, ",".join(map(str, run)), MEASURED[i]) for i, run in enumerate(RUNS))
    return "\n".join([header, *lines])


MINITAB = table(
    "StdOrder,RunOrder,CenterPt,Blocks,A,B,C,Finish",
    lambda i, run, y: f"{i},{9 - i},1,{1 + (i - 1).bit_count() % 2},{run},{y}",
)
EXPORTS = {
    "minitab": (MINITAB, ["StdOrder", "RunOrder", "CenterPt", "Blocks", "Finish"]),
    "minitab surface": (
        table("StdOrder,RunOrder,PtType,Blocks,A,B,C", lambda i, run, y: f"{i},{i},1,1,{run}"),
        ["PtType", "only one block"],
    ),
    "DoE.base": (
        table(
            '"name","run.no.in.std.order","run.no","run.no.std.rp","A","B","C","Blocks","y"',
            lambda i, run, y: (
                f'"{i}","{(i + 1) // 2}",{i},"{(i + 1) // 2}.{2 - i % 2}",{run},".{2 - i % 2}",NA'
            ),
        ),
        ["name", "run.no.in.std.order", "run.no.std.rp", "Blocks", "y"],
    ),
    "JMP": (
        table(
            "Pattern,A,B,C,Y",
            lambda i, run, y: f"{run.replace('-1', '−').replace('1', '+').replace(',', '')},{run},",
        ),
        ["Pattern", "Y"],
    ),
    "Design-Expert": (
        table(
            ",,Factor 1,Factor 2,Factor 3,Response 1\nStd,Run,A,B,C,Finish\n,,deg C,min,,%",
            lambda i, run, y: f"{i},{9 - i},{run},{y}",
        ),
        ["Std", "Run", "Finish"],
    ),
    "by hand": (
        table("Essai,A,B,C,Finish,Notes", lambda i, run, y: f"{i},{run},{y}%,{'redo' * (i == 3)}"),
        ["Essai", "Finish", "Notes"],
    ),
}


@pytest.mark.parametrize("program", EXPORTS)
def test_only_the_factors_are_taken_and_the_rest_is_told(program):
    text, left_out = EXPORTS[program]
    design = read(text)
    assert design == CUBE
    assert "used as factors: A, B, C" in told(design)
    reasons = "\n".join(note for note in design.notes if note.startswith("left out"))
    assert all(name in reasons for name in left_out)
    assert all(name in repr(design) for name in left_out)


@pytest.mark.parametrize("model", ["main", "2fi", "A + B*C", "linear"])
def test_blocks_enter_any_model_as_one_additive_term(model):
    plain, blocked = (td.model_matrix(read(MINITAB, blocks=b), model) for b in (False, True))
    assert set(blocked.columns) - set(plain.columns) == {"Blocks[1]"}
    assert "Blocks" in refusal("A,B\n0,0\n1,1\n", blocks=True)


def test_a_formula_keeps_the_columns_that_it_names():
    design = read(MINITAB, model="Blocks + A + Finish")
    assert td.model_matrix(design, "Blocks + A + Finish").columns == (
        "(Intercept)",
        "Blocks[1]",
        "A",
        "Finish",
    )


@pytest.mark.parametrize("mark", ["", "*", "NA", ".", "#N/A", "-", "lost"])
@pytest.mark.parametrize("options", [{}, {"factors": ["A", "B", "C"]}, {"responses": ["Finish"]}])
def test_a_missing_measurement_is_none(mark, options):
    design = read(MINITAB.replace("70.4", mark), **options)
    assert design == CUBE
    assert [i for i, cell in enumerate(design.responses["Finish"]) if cell is None] == [2]
    assert list(design.responses) == ["Finish"]


def test_factors_are_picked_by_name_or_number_in_the_order_given():
    assert read(MINITAB, factors=["C", "Blocks"]).names == ("C", "Blocks")
    assert read(MINITAB, factors=["7", "5"]).names == ("C", "A")
    assert "did you mean Finish" in refusal(MINITAB, factors=["finsh"])
    assert "both" in refusal(MINITAB, factors=["A"], responses=["A"])


def test_a_guess_is_a_warning_in_python(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(MINITAB)
    with pytest.warns(td.DesignWarning, match="Finish") as caught:
        td.read_design(path)
    assert caught[0].filename == __file__
