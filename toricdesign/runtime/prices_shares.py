"""Prices of the steps that judge the loss of runs."""

# Loss profiles and reports

SHUFFLED_RUN = 2e-8  # one run's part in putting all the runs in a random order
LISTED_SUPPORT = 5e-6  # turning one listed cocircuit into a tuple of runs
LONG_LEVERAGE_PRODUCT = 1e-7  # multiplying an entry of a run by one of the inverse, as Python does
RATED_FRACTION = 0.01  # drawing and rating one small random fraction
RATED_FRACTION_ARITHMETIC = 0.005  # the further part of that which radicals make slower
