"""Where a long read gives way to the time limit and to Ctrl-C."""

from solver.autodiff.progress import CLOCK


def tick() -> None:
    """Raises whatever the caller of `building` raises. Being Python code, it also lets a signal through."""
    if clock := CLOCK.get():
        clock.tick()
