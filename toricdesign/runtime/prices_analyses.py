"""The prices of aliasing, deleted columns, blocks and symbolic levels, in core-seconds."""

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
