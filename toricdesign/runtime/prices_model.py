"""The prices of checking constraints, and of finding dependent terms."""

# Constraints

CONSTRAINT_INTERVAL = 1.5e-8  # one operation of a constraint on one run or box, in intervals
CONSTRAINT_FRACTION = 2e-6  # the same operation on one run, exactly in fractions
CONSTRAINT_RADICAL = 2e-5  # the same, where radicals may arise

# Dependent terms

RELATION_STEP = 1e-4  # one step in the search for dependent terms, apart from its entries
RELATION_ENTRY = 5e-9  # one entry of the relations in such a step
