"""After the experiment: the verdict on lost runs, and the runs to redo or add."""
