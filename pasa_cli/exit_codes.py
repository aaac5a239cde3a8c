"""The exit codes that scripts rely on."""

FAILED = 1
REFUSED = 2  # bad usage, an input that cannot be read, or an output that cannot be written
INTERRUPTED = 130

OF_STATUS = {
    "optimal": 0,
    "stalled": FAILED,
    "evaluation_error": FAILED,
    "infeasible": 3,
    "locally_infeasible": 3,
    "unbounded": 4,
    "time_limit": 5,
    "iteration_limit": 5,
    "interrupted": INTERRUPTED,
}
