"""Prices of exact linear algebra and of the algebra of points. See `runtime.prices`."""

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
