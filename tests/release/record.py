"""Record what a release offers, for `test_release.py` to hold later versions to.

Add the release's new commands, files and results to the lists here. Then run this with that release
on the path, and name the folder after the release's commit:

    PYTHONPATH=/path/to/release python tests/release/record.py 20e7528
"""

import csv
import inspect
import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import toricdesign as td
from toricdesign.cli import main

HERE = Path(__file__).resolve().parent

COMMANDS = """
robustness 2^4
robustness 2x3x4 --model 'A + B*C' --profile
robustness bb3 --model quadratic --profile -q 5%
robustness ccd2 --model quadratic
robustness 3x4 --unimodular
robustness 2^3 --runs 1,2,3,4
robustness 2^4 --estimate --samples 2000 --seed 3
robustness 2^3 --model 2fi --drop 1,2
robustness 3^2 --model quadratic --where 'A + B <= 3' --profile --lose 1
robustness 2x2x3 --nuisance C
robustness 2x2x3 --nuisance C --profile --lose 2
robustness 2x2x3 --model 'A + B' --profile --lose-by C
robustness 'ccd2:center=1,alpha=sqrt(2)' --model quadratic --profile
robustness ccd2:center=0,alpha=1.414 --model quadratic
robustness ccd2:alpha=a:center=1 --model quadratic
lost 2x3x4 --model 2fi --drop 1,13
lost 2^4 --drop 1,2
lost 2x2x3 --nuisance C --drop 1,4,7,10
lost ccd2:center=2,alpha=1.4 --model quadratic --drop 9,10
lost bb3 --model quadratic --drop 1,4 --candidates 3^3 --add 2
lost 2^4-1 --drop 1-4 --candidates 2^4
search 2^4 -n 8
search 2^4 -n 8 --all-optimal
search 2^4 -n 8 --pareto
search 2x3x4 -n 9 --keep 1,2 --exclude 24 --min-d-efficiency 70
search 2^4 -n 8 --method reduced --restarts 5
search 2^4 -n 8 --survive 1
search 2^3 -n 7 --keep 1-4 --exclude 8 --replicates
search 2^3 -n 5-7
search 3^2 --model quadratic -n 8 --lose 2
search 3^2 --model quadratic -n 7 --criterion D
search 3^2 --model quadratic -n 8 --criterion A --lose 1 --average
search 3^2 --model linear --where 'A + B <= 3' -n 5 --criterion I --lose 1
search 3^2 --model linear -n 2-5 --lose 1
order 2^3
simulate 2^4 -n 8 --starts 20 --method reduced
design 2^5-2:D=AB,E=AC
design ccd3
design pb8 --fold
design 'heat=160,180; flour=rye,wheat; time=20:30:3' --where 'heat + 2*time <= 220'
design ccd2:alpha=rotatable
design mixture3:steps=2
matrix 2x3 --model 2fi
matrix 3^2 --model quadratic
matrix ccd2:alpha=rotatable --model linear
matrix 2x2x2 --model '[AB][C]'
circuits 2^3
circuits 2^4 --model 2fi --count
circuits 2^4 --classes --count
circuits 2x3x4 --model 'A + B*C' --max-support 4
circuits 2^3 --dual
circuits 2^4 --dual --classes --count
circuits bb3 --model quadratic --dual --max-support 2
circuits 'ccd2:center=1,alpha=sqrt(2)' --model quadratic
tutte 2^3
tutte 'ccd2:center=1,alpha=sqrt(2)' --model quadratic
supersaturated 2^3 --model 2fi --drop 8
supersaturated 2^4-1 --model 2fi
supersaturated 2^3 --runs 1,2,3,5
nested 2^3 --model 2fi --submodel main
aliases 2^4-1
aliases L9 --max-degree 2
aliases ccd2:center=1,alpha=2 --fan --coding given --term-order lex
randomise 2^3
randomise 2x2x3 --count
randomize 2^4 --model 2fi --block-size 8 --seed 7
randomise 2^3 --model 3fi
ideal 2x3
ideal 2x3 --cells --order lex --weights 0,1,0,0,0,0
ideal 2x3 --decompose 2,-1,-1,-2,1,1
ideal 'ccd2:center=0,alpha=sqrt(2)' --points
verify 2^3
verify 2^3 --dual
m2 2x2
m2 2x2 --task tutte
sage 2x2
report 2^3 -o page.html
report 2x2x3 --nuisance C --lose 1 -o page.html
"""

TABLES = (".csv", ".tsv", ".xlsx")
BAKING = "'Wärme=160:200:3; flour=rye,wheat; salt=1/3,1'"
ROOTS = "'ccd2:center=1,alpha=sqrt(2)' --model quadratic"

# Each file, and the command that writes it.
FILES = {f"circuits{x}": "circuits 2^3 -o" for x in (".json", ".npz", ".csv", ".cir")}
FILES |= {f"cocircuits{x}": "circuits 2^3 --dual -o" for x in (".json", ".npz", ".csv", ".cir")}
FILES |= {f"radicals{x}": f"circuits {ROOTS} -o" for x in (".json", ".npz", ".csv")}
FILES |= {f"design{x}": "design ccd2 -o" for x in TABLES}
FILES |= {f"matrix{x}": "matrix 2x3x3 -o" for x in (".mat", ".csv", ".xlsx")}
FILES |= {f"blank{x}": f"search {BAKING} -n 12 --seed 1 --run-sheet" for x in TABLES}
FILES |= {f"blank-blocks{x}": "randomise 2^3 --model 2fi -o" for x in (".csv", ".xlsx")}
# What is entered in each blank sheet, to make the filled one.
RESULTS = [5.1, 6.3, None, 7.9, 8.2, 3.3, "spilled", 5.5, 4.4, 6.1, 7, 5.8]
NEXT_SHEET = f"search {BAKING} -n 12 --replicates --done filled.csv --run-sheet"

# Commands that read those files.
READINGS = [
    *(f"design {sheet}{x}" for sheet in ("blank", "filled") for x in TABLES),
    *(f"lost filled{x}" for x in TABLES),
    *(f"design blank-blocks{x} --blocks" for x in (".csv", ".xlsx")),
    *(f"lost filled-in-part{x}" for x in (".csv", ".xlsx")),
    *(f"verify 2^3 --dual --circuits cocircuits{x}" for x in (".json", ".npz", ".csv", ".cir")),
    *(f"verify {ROOTS} --circuits radicals{x}" for x in (".json", ".npz", ".csv")),
    f"search {BAKING} -n 12 --replicates --done filled.xlsx",
]


def matrix(design, model="main"):
    return td.model_matrix(td.read_design(design), model)


def irregular(runs, rank):
    """A matrix of −1, 0 and 1 that has no symmetry."""
    return [[pow(3 + i, j + 2, 101) % 3 - 1 for j in range(rank)] for i in range(runs)]


# Each kind of work that a checkpoint holds: its function, design, model and options, and how many
# tasks the half-done file leaves. For a model of None, the design is the size of `irregular`.
EXACT = {"exact": True}
PROOF = {"method": "exact"}
LONG_WORK = {
    "circuits": ("count_circuits", (30, 7), None, {}, 3),
    "circuits-by-orbits": ("count_circuits", "2x3x3x3", "main", {}, 4),
    "circuits-by-leaders": ("count_circuits", "3^4", "main", {}, 4),
    "cocircuits": ("count_circuits", (36, 7), None, {"dual": True}, 3),
    "cocircuits-by-avoidance": ("count_circuits", "4^3", "main", {"dual": True}, 4),
    "classes": ("circuit_classes", "2^5", "main", {}, 2),
    "classes-radicals": ("circuit_classes", "ccd4:alpha=sqrt(2)", "linear", {"max_support": 5}, 2),
    "robustness": ("robustness", (28, 10), None, EXACT, 4),
    "robustness-by-orbits": ("robustness", "2x3x3x3", "main", EXACT, 9),
    "robustness-by-sweeps": ("robustness", "3x4x4", "2fi", EXACT, 2),
    "robustness-by-cases": ("robustness", "ccd5:alpha=2.4", "quadratic", EXACT, 1),
    "profile": ("loss_profile", (24, 9), None, EXACT, 12),
    "tutte": ("tutte", (28, 10), None, {}, 4),
    "proof": ("search", "2x3x4", "main", PROOF | {"n": 11}, 5),
    "proof-by-leaving-out": ("search", "2x3x4", "main", PROOF | {"n": 20}, 3),
    "proof-with-limits": (
        "search",
        "2^4",
        "main",
        PROOF | {"n": 8, "keep": [0], "exclude": [5], "survive": 1, "min_d_efficiency": 70},
        4,
    ),
    "proof-of-d": ("search", "2^4", "main", PROOF | {"n": 9, "criterion": "D"}, 1),
    "proof-of-i": ("search", "2^4", "main", PROOF | {"n": 8, "criterion": "I", "lose": 1}, 4),
    "proof-of-average-a": (
        "search",
        "3^2",
        "linear",
        PROOF | {"n": 6, "criterion": "A", "lose": 1, "average": True, "replicates": True},
        3,
    ),
}


class Cluster:
    """An executor that runs each task at once and counts it. It is lost after `most` of them."""

    def __init__(self, most=None):
        self.tasks, self.most = 0, most

    def submit(self, function, *arguments):
        future = Future()
        if self.tasks == self.most:
            future.set_exception(ConnectionError())
        else:
            self.tasks += 1
            future.set_result(function(*arguments))
        return future


def long_work(name, checkpoint, cluster):
    """The answer to one of `LONG_WORK`, as plain data."""
    function, design, model, options, _ = LONG_WORK[name]
    X = irregular(*design) if model is None else matrix(design, model)
    how = {"checkpoint": checkpoint, "jobs": 1, "executor": cluster}
    return plain(getattr(td, function)(X, **options, **how))


def plain(result):
    return json.loads(json.dumps(result.to_dict()))


def options_of(command):
    """Each flag or argument of a click command, with what a script relies on."""
    found = {}
    for parameter in command.params:
        described = parameter.to_info_dict()
        for flag in (*parameter.opts, *parameter.secondary_opts):
            found[flag] = {
                "takes_value": not described.get("is_flag", False),
                "required": described["required"],
                "multiple": described["multiple"],
                "choices": sorted(described["type"].get("choices", ())),
            }
    return found


def parameters_of(function):
    """A signature without its annotations."""
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def attributes_of(thing):
    """The public fields, properties and methods of a class or an object."""
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    names.discard("of")  # A constructor from internal objects, which no user could call.
    return sorted(name for name in names if not name.startswith("_"))


def macaulay2_exports():
    source = (td.m2_package_folder() / "ToricDesign.m2").read_text("utf-8")
    exported = "".join(re.findall(r"^export \{.*?\}", source, re.MULTILINE | re.DOTALL))
    return re.findall(r'"(\w+)"', exported)


def _cube(model="main"):
    return matrix("2^3", model)


def _report():
    with TemporaryDirectory() as folder:
        return td.write_report(_cube(), f"{folder}/page.html")


def _symbolic():
    return td.robustness(matrix("ccd2:alpha=a:center=1", "quadratic"))


# How to get one object of each kind that the public functions return.
OBJECTS = {
    "full_factorial": lambda: td.full_factorial(2, heat=[160, 180]),
    "factor": lambda: td.full_factorial(2, 3).factors[1],
    "model_matrix": _cube,
    "radical": lambda: matrix("ccd2:alpha=rotatable", "linear").array.max(),
    "dependencies": lambda: td.dependencies(_cube("2fi").take(range(6))),
    "dependency": lambda: td.dependencies(_cube("2fi").take(range(6)))[0],
    "circuits": lambda: td.circuits(_cube()),
    "count_circuits": lambda: td.count_circuits(_cube()),
    "circuit_classes": lambda: td.circuit_classes(_cube()),
    "robustness": lambda: td.robustness(_cube()),
    "robustness with a symbol": _symbolic,
    "special value": lambda: _symbolic().special_values[0],
    "saturation": lambda: td.saturation(_cube().take(range(4))),
    "unimodularity": lambda: td.unimodularity(_cube()),
    "loss_profile": lambda: td.loss_profile(_cube()),
    "lost": lambda: td.lost(_cube(), [0]),
    "lost with candidates": lambda: td.lost(matrix("2^3-1"), [0], candidates="2^3"),
    "tutte": lambda: td.tutte(_cube()),
    "supersaturated": lambda: td.supersaturated(_cube()),
    "aliased effects": lambda: td.supersaturated(matrix("2^4-1", "2fi")),
    "nested": lambda: td.nested(_cube(), "A + B"),
    "aliases": lambda: td.aliases(td.named_design("2^3-1"), fan=True),
    "randomise": lambda: td.randomise(_cube()),
    "write_report": _report,
    "search": lambda: td.search(_cube(), 6),
    "search for precision": lambda: td.search(_cube(), 6, lose=1),
    "search over sizes": lambda: td.search(_cube(), range(5, 7)),
    "pareto_front": lambda: td.pareto_front(_cube(), 6),
    "order": lambda: td.order(_cube()),
    "simulate": lambda: td.simulate(_cube(), 6, starts=5),
    "toric_ideal": lambda: td.toric_ideal(_cube()),
    "MonomialMap": lambda: td.MonomialMap(_cube()),
    "design_ideal": lambda: td.design_ideal(_cube().design),
    "decompose": lambda: td.decompose(_cube(), td.circuits(_cube())[0]),
    "verify": lambda: td.verify(_cube(), td.circuits(_cube())),
}
# The classes that users construct. The others are made by functions.
_CONSTRUCTED = ("Design", "Factor", "MonomialMap")


def _run(line, folder):
    words = [sys.executable, "-m", "toricdesign", *shlex.split(line)]
    return subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def _fill(blank, filled):
    """Enter `RESULTS` in the last column of a run sheet."""
    if blank.suffix == ".xlsx":
        from openpyxl import load_workbook

        book = load_workbook(blank)
        for row, result in zip(book.active.iter_rows(min_row=2), RESULTS, strict=True):
            row[-1].value = result
        book.save(filled)
        return
    delimiter = "\t" if blank.suffix == ".tsv" else ","
    header, *rows = csv.reader(blank.read_text("utf-8").splitlines(), delimiter=delimiter)
    with open(filled, "w", newline="", encoding="utf-8") as stream:
        entered = ([*row[:-1], result] for row, result in zip(rows, RESULTS, strict=True))
        csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows([header, *entered])


def _record_files(folder):
    for name, line in FILES.items():
        _run(f"{line} {name}", folder)
    for suffix in TABLES:
        _fill(folder / f"blank{suffix}", folder / f"filled{suffix}")
    for suffix in (".csv", ".xlsx"):
        _run(f"{NEXT_SHEET} filled-in-part{suffix}", folder)


def _record_checkpoints(folder):
    """Write each finished and half-done checkpoint, and give the answers."""
    folder.mkdir()
    answers = {}
    for name, (*_, left) in LONG_WORK.items():
        answers[name] = long_work(name, folder / f"{name}.finished", whole := Cluster())
        with suppress(ConnectionError):
            long_work(name, folder / f"{name}.half", Cluster(whole.tasks - left))
    return answers


def _interface():
    exports = {name: getattr(td, name) for name in td.__all__}
    classes = {name: kind for name, kind in exports.items() if inspect.isclass(kind)}
    errors = {name: kind for name, kind in classes.items() if issubclass(kind, Exception)}
    called = {k: v for k, v in exports.items() if inspect.isfunction(v) or k in _CONSTRUCTED}
    attributes = {name: attributes_of(kind) for name, kind in classes.items() if name not in errors}
    for name, members in attributes.items():
        for member in members:
            if inspect.isfunction(method := getattr(classes[name], member, None)):
                called[f"{name}.{member}"] = method
    objects = {name: make() for name, make in OBJECTS.items()}
    # A special value's data needs the numbers of the runs, and is part of its owner's.
    with_data = [k for k, v in objects.items() if hasattr(v, "to_dict") and k != "special value"]
    return {
        "names": {"python": sorted(exports), "macaulay2": macaulay2_exports()},
        "options": {name: options_of(main.main.get_command(None, name)) for name in main.COMMANDS},
        "signatures": {name: parameters_of(function) for name, function in called.items()},
        "errors": {name: [base.__name__ for base in kind.__mro__] for name, kind in errors.items()},
        "classes": attributes,
        "results": {name: attributes_of(thing) for name, thing in objects.items()},
        "data": {name: plain(objects[name]) for name in with_data},
    }


def record(release):
    def answers(lines, folder):
        return {line: json.loads(_run(f"{line} --json", folder)) for line in lines}

    folder = HERE / release
    folder.mkdir()
    _record_files(folder)
    pinned = _interface()
    with TemporaryDirectory() as scratch:
        pinned["answers"] = answers(COMMANDS.strip().splitlines(), scratch)
        pinned["keys"] = {"doctor": sorted(answers(["doctor"], scratch)["doctor"])}
    pinned["readings"] = answers(READINGS, folder)
    pinned["checkpoints"] = _record_checkpoints(folder / "checkpoints")
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in pinned.items()
    )
    (folder / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record(sys.argv[1])
