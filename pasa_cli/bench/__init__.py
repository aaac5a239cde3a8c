"""The parts of `pasa bench`: other solvers, known answers, and the judging of each run."""
