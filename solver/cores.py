"""How many threads a solve uses when it is not told."""

import math
import os
from contextlib import suppress

from solver.model.problem import Problem

# By these, users and schedulers limit the threads of every library.
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
GROUP_QUOTA = (
    "/sys/fs/cgroup/cpu.max"  # a container's: the time that it may run in each period, and the period
)
SMALL = 200  # variables and rows, with which even a dense factor is no work for two threads


def default_threads(problem: Problem) -> int:
    if problem.n + problem.m <= SMALL:
        return 1
    for name in THREAD_VARIABLES:
        with suppress(KeyError, ValueError):
            return max(int(os.environ[name].partition(",")[0]), 1)
    return usable_cores()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError, ZeroDivisionError), open(GROUP_QUOTA, "rb") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, math.ceil(quota / period))
    return max(cores, 1)
