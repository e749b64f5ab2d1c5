-- -*- coding: utf-8 -*-
newPackage(
    "ToricDesign",
    Version => "0.1.0",
    Authors => {{Name => "The toricdesign project"}},
    Headline => "circuits, toric ideals and robustness of experimental designs",
    Keywords => {"Algebraic Statistics"},
    PackageImports => {"FourTiTwo"},
    AuxiliaryFiles => true
    )

export {
    "binomialIdeal",
    "circuitIdeal",
    "circuitProblems",
    "columnDeletion",
    "designCircuits",
    "designRobustness",
    "designToricIdeal",
    "isCircuitBasis",
    "markovMoves",
    "restrictCircuits",
    "runRing",
    "saturatedCount",
    "toricMap"
    }

-- Throughout, A is the transposed model matrix, over ZZ: one column a run, one row a parameter.
-- A set of vectors is a matrix with one row a vector, and runs are indexed from 0.
--
-- toricdesign copies definitions from here into its scripts. So each is one paragraph, which starts
-- with a comment, defines one name, and uses no name defined below it.

-- The matrix with these rows and K columns, even if there is no row.
rowMatrix = (vectors, K) -> if #vectors == 0 then map(ZZ^0, ZZ^K, 0) else matrix(ZZ, vectors);

-- The rows of a matrix. In Macaulay2 1.21, entries takes quadratic time on a tall one.
rowsOf = C -> if numrows C == 0 then {} else transpose entries transpose C;

-- The runs on which a vector is not zero.
runsOf = u -> positions(u, a -> a != 0);

-- The multiple of a non-zero vector with coprime entries, of which the first is positive.
normalised = u -> (
    nonzero := select(u, a -> a != 0);
    divisor := abs gcd nonzero * (if first nonzero > 0 then 1 else -1);
    if divisor == 1 then u else apply(u, a -> a // divisor));

-- Normalised vectors, by the size of their support and then by their support.
inOrder = vectors -> apply(sort apply(vectors, u -> (s := runsOf u; {#s, s, normalised u})), last);

-- The exact rank of an integer matrix.
exactRank = A -> if numrows A == 0 or numcols A == 0 then 0 else rank promote(A, QQ);

-- The vectors that a function of FourTiTwo finds in the kernel of A. 4ti2 can overflow without a
-- word, so ask for arbitrary precision where this version offers it, and check the answer.
kernelVectors = (program, A) -> (
    if ring A =!= ZZ then error "expected a matrix over ZZ";
    if exactRank A == numcols A then return {};
    if A == 0 then return entries id_(ZZ^(numcols A));
    offered := options program;
    found := if offered =!= null and offered#?Precision
        then program(A, Precision => "arbitrary") else program A;
    if numcols found != numcols A or A * transpose found != 0
    then error "4ti2 returned vectors that are not in the kernel; it may have overflowed";
    rowsOf found);

-- The circuits of A: the kernel vectors of minimal support, with coprime entries.
designCircuits = method(TypicalValue => Matrix);
designCircuits Matrix := A -> rowMatrix(inOrder kernelVectors(toricCircuits, A), numcols A);

-- A Markov basis of A: vectors whose binomials generate the toric ideal.
markovMoves = method(TypicalValue => Matrix);
markovMoves Matrix := A -> rowMatrix(inOrder kernelVectors(toricMarkov, A), numcols A);

-- The polynomial ring with one indeterminate a run: x_1 to x_K, or with the given subscripts.
runRing = method(TypicalValue => PolynomialRing);
runRing List := numbers -> QQ(monoid [apply(numbers, i -> (getSymbol "x")_i)]);
runRing Matrix := A -> runRing toList(1 .. numcols A);

-- Whether these exponents are safely within what a Macaulay2 monomial can hold.
fitsMonomial = powers -> sum(powers, abs) < 2^30;

-- The binomial x^(u+) - x^(u-) of a vector u.
binomialOf = (u, R) -> (
    if not fitsMonomial u then error "a binomial's exponents are too large for Macaulay2";
    R_(apply(u, a -> max(a, 0))) - R_(apply(u, a -> max(-a, 0))));

-- The ideal of R that the binomials of the rows of C generate.
binomialIdeal = method(TypicalValue => Ideal);
binomialIdeal(Matrix, Ring) := (C, R) -> (
    if numgens R != numcols C then error "expected a ring with one variable for each run";
    ideal map(R^1, , matrix(R, {apply(rowsOf C, u -> binomialOf(u, R))})));

-- The ideal of the circuits' binomials. Its radical is the toric ideal, but it can be smaller.
circuitIdeal = method(TypicalValue => Ideal);
circuitIdeal(Matrix, Ring) := (A, R) -> binomialIdeal(designCircuits A, R);
circuitIdeal Matrix := A -> circuitIdeal(A, runRing A);

-- The toric ideal of A: the kernel of the monomial map.
designToricIdeal = method(TypicalValue => Ideal);
designToricIdeal(Matrix, Ring) := (A, R) -> binomialIdeal(markovMoves A, R);
designToricIdeal Matrix := A -> designToricIdeal(A, runRing A);

-- The monomial map, which sends a run's indeterminate to t^(its column of A). Its target has
-- inverses, so that A may have negative entries.
toricMap = method(TypicalValue => RingMap);
toricMap(Matrix, Ring) := (A, R) -> (
    if not all(entries transpose A, fitsMonomial)
    then error "the matrix's entries are too large to be exponents in Macaulay2";
    parameters := apply(numrows A, j -> (getSymbol "t")_(j + 1));
    T := (coefficientRing R)(monoid [parameters, Inverses => true, MonomialOrder => Lex]);
    map(T, R, apply(entries transpose A, a -> product(#a, j -> T_j^(a#j)))));
toricMap Matrix := A -> toricMap(A, runRing A);

-- A test of whether the monomial map sends a vector's binomial to zero. Where the exponents are too
-- large for Macaulay2's monomials, it compares the exponents of the two images instead.
vanishingTest = A -> (
    reach := max({1} | apply(entries transpose A, a -> sum(a, abs)));
    phi := if fitsMonomial {reach} then toricMap A;
    u -> if fitsMonomial(reach * u) and phi =!= null
        then phi binomialOf(u, source phi) == 0 else A * transpose matrix {u} == 0);

-- Whether distinct circuits are all the circuits of A, without a search. With H the hat matrix, and
-- e the first run in the support S of u, give u the weight det H[S - e] * |u|^2 / u_e^2. Every
-- circuit has positive weight, and by the Cauchy-Binet formula all together weigh K - rank A.
weighsInFull = (A, vectors) -> (
    r := exactRank A;
    if r == 0 then return #vectors == numcols A;
    X := mingens image promote(transpose A, QQ);
    H := X * inverse(transpose X * X) * transpose X;
    numcols A - r == sum(vectors, u -> (
        S := runsOf u;
        minor := if #S == 1 then 1 else det submatrix(H, drop(S, 1), drop(S, 1));
        minor * sum(u, a -> a^2) / u#(first S)^2)));

-- What keeps the rows of C from being the circuits of A, as a list of sentences.
circuitProblems = method(TypicalValue => List);
circuitProblems(Matrix, Matrix) := (A, C) -> (
    if numcols A != numcols C then error "expected vectors with one entry for each run";
    vanishes := vanishingTest A;
    vectors := rowsOf C;
    good := new MutableHashTable;
    problems := for i to #vectors - 1 list (
        u := vectors#i;
        S := runsOf u;
        fault := if #S == 0 then "is zero"
            else if A * transpose matrix {u} != 0 then "is not in the kernel"
            else if not vanishes u then "has a binomial that does not vanish"
            else if abs gcd u != 1 then "has entries with a common factor"
            else if exactRank A_S != #S - 1 then "does not have minimal support"
            else if good#?S then "repeats an earlier row"
            else (good#S = u; continue);
        "row " | toString i | " " | fault);
    problems | (if weighsInFull(A, values good) then {} else {"a circuit is missing"}));

-- Whether the rows of C are the circuits of A, up to sign and order.
isCircuitBasis = method(TypicalValue => Boolean);
isCircuitBasis(Matrix, Matrix) := (A, C) -> #circuitProblems(A, C) == 0;

-- The circuits of a sub-fraction, which are those of the whole design whose support lies in it.
restrictCircuits = method(TypicalValue => Matrix);
restrictCircuits(Matrix, List) := (C, kept) -> (
    if #unique kept != #kept or not all(kept, i -> instance(i, ZZ) and 0 <= i and i < numcols C)
    then error "expected distinct runs, indexed from 0";
    inside := select(rowsOf C, u -> isSubset(runsOf u, kept));
    rowMatrix(inOrder apply(inside, u -> u_kept), #kept));

-- How many sets of p of these rational vectors, each of length p, are independent. Take one as the
-- first, eliminate it from the later ones, and count among those. In the plane, count by slope.
independentCount = (given, p) -> (
    vectors := select(given, v -> any(v, a -> a != 0));
    if p == 1 then return #vectors;
    if p == 2 then return binomial(#vectors, 2) - sum(
        values tally apply(vectors, v -> if v#0 == 0 then infinity else v#1 / v#0),
        k -> binomial(k, 2));
    sum(max(#vectors - p + 1, 0), j -> (
        i := position(vectors#j, a -> a != 0);
        lead := drop(vectors#j, {i, i}) / vectors#j#i;
        later := for v in drop(vectors, j + 1) list (
            rest := drop(v, {i, i});
            if v#i == 0 then rest else apply(rest, lead, (a, b) -> a - v#i * b));
        independentCount(later, p - 1))));

-- How many sets of (rank A) runs are saturated, that is, independent. Their complements are the
-- independent sets of a basis of the kernel, so count on the side of smaller rank.
saturatedCount = method(TypicalValue => ZZ);
saturatedCount Matrix := A -> (
    (r, K) := (exactRank A, numcols A);
    if r == 0 or r == K then return 1;
    B := promote(A, QQ);
    side := mingens (if 2 * r <= K then image transpose B else kernel B);
    independentCount(entries side, numcols side));

-- The share of the sets of p runs that are saturated. It is 0 if A has rank less than p.
designRobustness = method(TypicalValue => QQ);
designRobustness(Matrix, ZZ) := (A, p) -> (
    if exactRank A > p then error "expected at least as many parameters as the rank";
    if exactRank A < p then 0/1 else saturatedCount A / binomial(numcols A, p));
designRobustness Matrix := A -> designRobustness(A, exactRank A);

-- For each column of the model matrix, which is a row of A: the circuits that its deletion adds.
columnDeletion = method(TypicalValue => List);
columnDeletion Matrix := A -> apply(numrows A, j -> (
    smaller := rowsOf designCircuits submatrix'(A, {j}, );
    rowMatrix(select(smaller, u -> A^{j} * transpose matrix {u} != 0), numcols A)));

beginDocumentation()

load "./ToricDesign/documentation.m2"
load "./ToricDesign/tests.m2"
