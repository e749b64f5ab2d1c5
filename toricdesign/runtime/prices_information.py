"""The prices of precision after loss. `runtime.prices` says how they are used."""

# Precision after loss

ORTHONORMAL_PRODUCT = 5e-10  # one multiplication in making a matrix's columns orthonormal
LOSS_BATCH = 3e-4  # the calls that score one batch of losses, however few it holds
SMALL_LOSS_ENTRY = 3e-8  # one entry of R_SS, when small losses are scored in doubles
EIGENVALUE_ENTRY = 1.5e-7  # one entry of a small symmetric matrix whose eigenvalues are found
LARGE_LOSS_PRODUCT = 4e-10  # one multiplication, when a large loss is scored in doubles
EXACT_LOSS_ENTRY = 1e-7  # one exact update of an entry of R_SS, while its numbers are short
SURVIVAL_ENTRY = 3e-8  # one exact update of an entry, when a set of runs is tested for its rank
WEIGHTING_PRODUCT = 1e-10  # one multiplication in a step towards the best weighting, for relative D
