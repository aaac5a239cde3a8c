"""Solution files: pasa's JSON and text are written and read; those of HiGHS and Gurobi are read."""
