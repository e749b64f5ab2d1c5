"""The table of prices: what each step of work costs, in core-seconds on an ordinary machine.

`runtime.work` adds these up in place of reading the clock, so a job stops at the same point on
every machine. A price steers a choice of method or weakens a label, and never changes an exact
figure. Read a price when it is needed, as `prices.TASK`. `benchmarks/prices.py` measures each one
again, and with `--write` it puts the new values here, so each stands alone as `NAME = number`.
"""

# Tasks

TASK = 0.002  # making one task and handing it out, which the task itself does not count

# Exact linear algebra

PIVOT_STEP = 4e-5  # choosing one pivot in Bareiss's elimination
WORD_UPDATE = 4e-9  # updating one entry that is held in int64
LONG_UPDATE = 1e-7  # updating one entry that is a short Python integer
RADICAL_UPDATE = 2e-5  # updating one entry that is a short radical
MODULAR_PIVOT = 6e-5  # choosing one pivot modulo a prime
MODULAR_UPDATE = 2e-10  # updating one residue, as part of a matrix product
MODULAR_ENTRY = 3e-8  # reducing one entry modulo a prime
REBUILT_RESIDUE = 5e-8  # taking one residue into the number that is being rebuilt
EMBEDDING_SETUP = 0.005  # finding primes that split in a field, for each of its embeddings
FLINT_UPDATE = 4e-10  # a determinant modulo one prime in FLINT, for each unit of its size cubed

# Polynomials on the points of a design

MONOMIAL = 3e-6  # making one monomial and putting it in order, or reading it
EXPONENT = 2e-7  # each of its exponents
MULTIPLE = 5e-7  # multiplying a short monomial by one variable
EXACT_COEFFICIENT = 1e-5  # finding one coefficient of a polynomial, as a fraction
SPAN_PRODUCT = 3e-5  # setting up one product with the tableau of a span
SPAN_PIVOT = 1e-4  # setting up one pivot on it
SPAN_WORD_ENTRY = 3e-8  # a product and a gcd, for one of its entries in int64
SPAN_LONG_ENTRY = 3e-7  # the same for a short Python integer
SPAN_RADICAL_ENTRY = 5e-6  # the same for a short radical, for each degree of its field

# Toric ideals

AUDIT_STEP = 4e-9  # one multiplication modulo a prime, in proving circuits right and complete
SYMPY_KEY = 1.3e-6  # the work of sympy's Buchberger algorithm, for each key that it asks for

# The engine

ENGINE_EFFORT = 1.0  # one unit of the effort in which `matroid.planning` sizes every compiled walk
TABLEAU_ENTRY = 5e-8  # one machine integer, in a pass over a tableau
TABLEAU_LONG_ENTRY = 3e-7  # one of Python's integers, in a pivot or another pass over a tableau
INTERPRETED_ENTRY = 1.25e-7  # one entry of a vector, in a walk in plain Python
GRAPH_DETERMINANT = 1e-10  # one of the n³(n + 30) steps in the determinant that counts trees
CLIMB_ENTRY = 4e-10  # one entry of a tableau, in a pivot of the random walk that estimates bases

# Constraints

CONSTRAINT_INTERVAL = 1.5e-8  # one operation of a constraint on one run or box, in intervals
CONSTRAINT_FRACTION = 2e-6  # the same operation on one run, exactly in fractions
CONSTRAINT_RADICAL = 2e-5  # the same, where radicals may arise

# Dependent terms

RELATION_STEP = 1e-4  # one step in the search for dependent terms, apart from its entries
RELATION_ENTRY = 5e-9  # one entry of the relations in such a step

# Precision after loss

ORTHONORMAL_PRODUCT = 5e-10  # one multiplication in making a matrix's columns orthonormal
LOSS_BATCH = 3e-4  # the calls that score one batch of losses, however few it holds
SMALL_LOSS_ENTRY = 3e-8  # one entry of R_SS, when small losses are scored in doubles
EIGENVALUE_ENTRY = 1.5e-7  # one entry of a small symmetric matrix whose eigenvalues are found
LARGE_LOSS_PRODUCT = 4e-10  # one multiplication, when a large loss is scored in doubles
EXACT_LOSS_ENTRY = 1e-7  # one exact update of an entry of R_SS, while its numbers are short
SURVIVAL_ENTRY = 3e-8  # one exact update of an entry, when a set of runs is tested for its rank
WEIGHTING_PRODUCT = 1e-10  # one multiplication in a step towards the best weighting, for relative D

# Loss profiles and reports

SHUFFLED_RUN = 2e-8  # one run's part in putting all the runs in a random order
LISTED_SUPPORT = 5e-6  # turning one listed cocircuit into a tuple of runs
LONG_LEVERAGE_PRODUCT = 1e-7  # multiplying an entry of a run by one of the inverse, as Python does
RATED_FRACTION = 0.01  # drawing and rating one small random fraction
RATED_FRACTION_ARITHMETIC = 0.005  # the further part of that which radicals make slower

# Search. The formula beside each kernel's caller counts the passes of its inner loops as
# operations, with weights that were set by timing the kernel.

COUNTING_OPERATION = 2e-09  # of the kernels that count bases and fatal losses modulo a prime
SWAP_OPERATION = 2e-09  # of a step of tabu search in floating point
PROOF_OPERATION = 2e-09  # of weighing, naming and valuing the fractions of a proof
EXCHANGE_OPERATION = 2e-09  # of the exchange algorithm's passes over circuits

# Aliasing

FAN_STEP = 3e-5  # one pivot, or one decision about a term, in the search for the fan
FAN_ENTRY_SHARE = 0.2  # one entry of such a pivot, as a share of `evaluation.entry_seconds`
FAN_MODEL = 4e-4  # the inequalities that make one model algebraic
INDICATOR_CELL = 2e-8  # one point of the full factorial, for each level of each factor
INDICATOR_PRODUCT_SHARE = 0.2  # one product, as a share of `evaluation.entry_seconds`
INDICATOR_TERM = 1e-5  # writing down one term of the indicator function
INDICATOR_EXPONENT = 3e-7  # and each exponent of that term
RUN_PAIR_FACTOR = 1e-9  # comparing two runs in one factor
RUN_PAIR_TALLY = 2.5e-8  # tallying a pair of runs, for each different number of levels
WORD_LENGTH_POWER = 2e-6  # one power in the polynomial of word lengths
WORD_LENGTH_BITS = 1e-10  # a product of long integers there, for each unit of bits^1.5

# Deleting columns

DELETION = 0.003  # setting up one reduced model
DELETION_TERM = 4e-9  # one term of a minor's expansion, in machine words
DELETION_LONG_TERM = 1e-7  # the same in Python's integers

# Randomisation in blocks

BLOCK_CHECK = 2.5e-5  # checking one set of runs, apart from its entries
BLOCK_ENTRY = 2e-8  # one entry of the column sums of a set of runs
BLOCK_MASK = 2e-9  # comparing two sets of runs
BLOCK_KEPT = 3e-7  # storing and sorting one set of runs
BLOCK_MATCH = 2e-7  # joining two sets of runs whose fingerprints cancel
SYSTEM_STEP = 1e-5  # adding one block to the partial systems, apart from their number
BLOCK_LONG_FACTOR = 20  # how many times more entries and sets cost in Python's integers
BLOCK_RANK_ROW = 1.5e-5  # one run of a block whose rank is found
BLOCK_RADICAL_RANK_ROW = 3e-4  # the same with radicals
BLOCK_SEARCH_STEP = 4e-5  # one swap of runs, or one contrast confounded, apart from its entries
BLOCK_SEARCH_ENTRY = 1e-8  # one pair of runs, or one exponent, that such a step looks at
BLOCK_SEARCH_PRODUCT = 1e-10  # one term of a product of float matrices

# A symbolic level

SYMBOLIC_POLYNOMIAL = 1e-4  # making one of SymPy's polynomials
SYMBOLIC_TERM = 1.2e-6  # one term of a minor's expansion
SYMBOLIC_WORD_PAIR = 2e-9  # and each pair of machine words in that term's product
SYMBOLIC_FACTORING = 5e-5  # factoring a minor, for each pair of its coefficients
SYMBOLIC_GRAM_FACTORING = 2e-6  # factoring det(XᵗX), for each triple of its coefficients
SYMBOLIC_ROOTS = 3e-3  # the real roots of an irreducible factor, for each unit of degree²
