"""The prices of the engine in `matroid/`."""

# The engine

ENGINE_EFFORT = 1.0  # one unit of the effort in which `matroid.planning` sizes every compiled walk
TABLEAU_ENTRY = 5e-8  # one machine integer, in a pass over a tableau
TABLEAU_LONG_ENTRY = 3e-7  # one of Python's integers, in a pivot or another pass over a tableau
INTERPRETED_ENTRY = 1.25e-7  # one entry of a vector, in a walk in plain Python
GRAPH_DETERMINANT = 1e-10  # one of the n³(n + 30) steps in the determinant that counts trees
CLIMB_ENTRY = 4e-10  # one entry of a tableau, in a pivot of the random walk that estimates bases
