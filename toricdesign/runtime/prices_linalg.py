"""Prices of exact linear algebra and of the algebra of points. See `runtime.prices`."""

# Exact linear algebra

PIVOT_STEP = 4e-5  # choosing one pivot in Bareiss's elimination
WORD_UPDATE = 4e-9  # updating one entry that is held in int64
LONG_UPDATE = 1e-7  # updating one entry that is a short Python integer
RADICAL_UPDATE = 3e-6  # updating one entry that is a short radical
MODULAR_PIVOT = 6e-5  # choosing one pivot modulo a prime
MODULAR_UPDATE = 2e-10  # updating one residue, as part of a matrix product
MODULAR_ENTRY = 3e-8  # reducing one entry modulo a prime
REBUILT_RESIDUE = 5e-8  # taking one residue into the number that is being rebuilt
EMBEDDING_SETUP = 0.005  # finding primes that split in a field, for each of its embeddings
FLINT_UPDATE = 4e-10  # a determinant modulo one prime in FLINT, for each unit of its size cubed
