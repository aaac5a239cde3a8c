"""The Python that runs a child process, for work that cannot be interrupted or may crash."""

import sys


def python_executable() -> str:
    """Raises OSError, as starting a missing program does, if there is none.

    In a frozen program `sys.executable` is that program, and an embedded Python may leave it empty.
    """
    if getattr(sys, "frozen", False) or not sys.executable:
        raise OSError("a frozen or embedded program has no Python to start")
    return sys.executable
