"""The prices of the search, in the form of `prices.py`."""

# Search. The formula beside each kernel's caller counts the passes of its inner loops as
# operations, with weights that were set by timing the kernel.

COUNTING_OPERATION = 2e-09  # of the kernels that count bases and fatal losses modulo a prime
SWAP_OPERATION = 2e-09  # of a step of tabu search in floating point
PROOF_OPERATION = 2e-09  # of weighing, naming and valuing the fractions of a proof
EXCHANGE_OPERATION = 2e-09  # of the exchange algorithm's passes over circuits
