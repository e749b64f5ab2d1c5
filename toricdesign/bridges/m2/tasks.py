"""What a Macaulay2 script can compute. The code calls the definitions of the package."""

from typing import NamedTuple

import numpy as np

from toricdesign.algebra.notation import require_integers
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.summary import shown


class ScriptTask(NamedTuple):
    """The first line of a script, and its computation on the matrices X and A."""

    title: str
    code: str


_SIZES = """
    sizes = tally apply(rowsOf C, u -> #runsOf u);
    for s in sort keys sizes do print("  on " | toString s | " runs: " | toString sizes#s);
    """
_CIRCUITS = """
    -- One row of C for each circuit, by the size of its support and then by its support.
    C = designCircuits A;
    print("circuits: " | toString numrows C);
    """ + _SIZES.lstrip()
_FIRST_ROWS = """
    -- Show the first of them. Raise the limit to see more.
    shown = min(numrows C, 20);
    for u in take(rowsOf C, shown) do print toString u;
    if shown < numrows C then print("and " | toString(numrows C - shown) | " more, in C");
    """
_RING = """
    -- The ring has one indeterminate for each run.
    R = runRing runNumbers;
    """
_TASKS = {
    "circuits": ScriptTask(
        "The circuits of a design: the minimal linear relations among its runs.",
        _CIRCUITS + _FIRST_ROWS,
    ),
    "cocircuits": ScriptTask(
        "The cocircuits of a design: the minimal sets of runs whose loss lowers its rank.",
        """
    -- One row of C for each cocircuit, which is a vector of minimal support in the row space of A.
    C = designCocircuits A;
    print("cocircuits: " | toString numrows C);
    """
        + _SIZES.lstrip()
        + _FIRST_ROWS,
    ),
    "tutte": ScriptTask(
        "The Tutte polynomial of the matroid of a design's runs.",
        """
    T = designTutte A;
    print("Tutte polynomial: " | toString T);

    -- Two of its values count sets of runs.
    valueAt = (a, b) -> (map(ZZ, ring T, {a, b})) T;
    print("bases, T(1, 1): " | toString valueAt(1, 1));
    print("sets of full rank, T(1, 2): " | toString valueAt(1, 2));
    """,
    ),
    "randomise": ScriptTask(
        "The ways to part a design's runs into blocks that bias no contrast.",
        """
    -- On a valid block, every column of X has the mean that it has on the whole design. A minimal
    -- one is a circuit of the centred matrix if it holds no smaller dependent set.
    B = minimalBlocks A;
    centred = centredMatrix A;
    binaryCircuits = number(B, S -> exactRank centred_S == #S - 1);
    print("minimal blocks: " | toString(#B) | ", of which circuits: " | toString binaryCircuits);

    -- The randomisation systems, counted by the sizes of their blocks.
    systems = partitionsInto(toList(0 ..< numcols A), B);
    shapes = tally apply(systems, system -> rsort apply(system, length));
    print("systems: " | toString(#systems));
    for s in sort keys shapes do
        print("  " | demark("+", apply(s, toString)) | ": " | toString shapes#s);
    """,
    ),
    "ideal": ScriptTask(
        "The toric ideal of a design, and the ideal that its circuits generate.",
        _RING
        + """
    -- The toric ideal I, from a Markov basis M.
    M = markovMoves A;
    I = idealOfBinomials(M, R);
    print("generators of the toric ideal: " | toString numrows M);
    for f in take(I_*, 20) do print toString f;
    if numrows M > 20 then print("and " | toString(numrows M - 20) | " more, in I");
    """
        + _CIRCUITS
        + """
    -- The circuits generate an ideal J whose radical is I. They need not generate I itself, but do
    -- if every Markov move is a circuit.
    J = idealOfBinomials(C, R);
    generate = isSubset(rowsOf M, rowsOf C) or isSubset(I, J);
    print("the circuits generate the toric ideal: " | toString generate);
    """,
    ),
    "verify": ScriptTask(
        "The circuits of a design, with a proof that each is right and that none is missing.",
        _CIRCUITS
        + """
    -- Check each circuit, and that none is missing.
    problems = circuitProblems(A, C);
    scan(problems, print);
    if #problems > 0 then error "these are not the circuits of the design";
    print "verified: each vector is a circuit, and no circuit is missing";
    """,
    ),
    "robustness": ScriptTask(
        "The robustness of a design: the share of its sets of p runs that can estimate the model.",
        """
    -- No set of p runs can estimate the model if all the runs together cannot.
    robustness = designRobustness(A, p);
    total = binomial(numcols A, p);
    saturated = lift(robustness * total, ZZ);
    print("saturated subsets: " | toString saturated | " of " | toString total);
    print("robustness: " | toString robustness);
    """,
    ),
    "supersaturated": ScriptTask(
        "Column deletion: the circuits that appear when one parameter leaves the model.",
        """
    -- The circuits that each deletion adds. A saturated design gains exactly one.
    deletions = columnDeletion A;
    zerosOf = D -> number(flatten rowsOf D, a -> a == 0);
    for j to #deletions - 1 do print("without " | columnNames#j | ", " | (
        D := deletions#j;
        if numrows D == 1
        then "the circuit " | toString first rowsOf D | ", zeros: " | toString zerosOf D
        else "new circuits: " | toString numrows D));

    -- There a zero marks a column and a run whose deletion leaves a singular matrix. The index is
    -- the share of such pairs that leave a non-singular one.
    if numcols A == p and exactRank A == p then (
        zeros := sum(deletions, zerosOf);
        print("zeros: " | toString zeros | ", index: " | toString(1 - zeros / p^2)));
    """,
    ),
}
TASKS = tuple(_TASKS)
# The task that each accepted name stands for.
SPELLINGS = {task: task for task in TASKS} | dict.fromkeys(
    ["randomize", "randomisation", "randomization"], "randomise"
)
_ALIASES = ScriptTask(
    "The minimal sets of aliased effects, in a design with more parameters than runs.",
    """
    -- These sets are the supports of the circuits of X itself, whose columns are the effects.
    C = designCircuits X;
    print("minimal sets of aliased effects: " | toString numrows C);
    for u in take(rowsOf C, 20) do print("{" | demark(", ", columnNames_(runsOf u)) | "}");
    if numrows C > 20 then print("and " | toString(numrows C - 20) | " more, in C");
    """,
)


def task_name(task: str) -> str:
    """One of `TASKS`, however it was spelt."""
    if not isinstance(task, str) or task not in SPELLINGS:
        raise InputError(f"unknown task {shown(task)}; choose from {', '.join(TASKS)}")
    return SPELLINGS[task]


def task_for(matrix: ModelMatrix, task: str) -> ScriptTask:
    """With more parameters than runs, `supersaturated` finds the aliases, and deletes no column."""
    if task == "supersaturated" and matrix.runs < matrix.parameters:
        return _ALIASES
    return _TASKS[task]


def task_rows(matrix: ModelMatrix, task: str) -> np.ndarray:
    """The matrix X of a task's script. Column deletion depends on the coding, and takes ±1."""
    if task == "ideal":
        require_integers(matrix)
    if task == "supersaturated" and not matrix.parameters:
        raise InputError("the matrix is zero, so it has no parameter to delete")
    return matrix.contrasts.array if task == "supersaturated" else matrix.array
