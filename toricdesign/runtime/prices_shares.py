"""Prices of the steps that judge the loss of runs."""

# Loss profiles and reports

SHUFFLED_RUN = 2e-8  # one run's part in putting all the runs in a random order
LISTED_SUPPORT = 5e-6  # turning one listed cocircuit into a tuple of runs
RATED_FRACTION = 0.015  # drawing and rating a small random fraction, beside its exact arithmetic
