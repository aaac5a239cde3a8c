"""Refusing a factor that cannot fit, before the system ends the process for trying."""

import math
import os
from contextlib import suppress

SURELY_FITS = 2**26  # bytes
GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")  # a container's


class TooCostly(MemoryError):
    """A factorization would take more flops than its caller allows: `flops`, or more."""

    def __init__(self, flops: float, order: object) -> None:
        super().__init__(f"a factor would take {flops:.0e} flops or more")
        self.flops, self.order = flops, order  # which a second try may use, unless it is None


def require_memory(entries: int, itemsize: int) -> None:
    if (needed := entries * itemsize) > SURELY_FITS and needed > (limit := memory_limit()):
        raise MemoryError(
            f"the model's factor has {entries:,} entries and needs {needed / 1e9:.3g} GB, "
            f"but there are {limit / 1e9:.3g} GB"
        )


def memory_limit() -> float:
    if os.name != "posix":
        return math.inf
    from resource import RLIMIT_AS, getrlimit

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), getrlimit(RLIMIT_AS)[0]]
    for path in GROUP_LIMITS:
        with suppress(OSError, ValueError), open(path, "rb") as file:
            limits.append(int(file.read()))
    return min(limit for limit in limits if limit > 0)
