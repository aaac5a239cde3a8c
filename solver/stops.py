"""The ways in which a method ends short of a solution. The plan decides what follows each."""

from collections.abc import Iterator
from contextlib import contextmanager

from solver.arrays import Vector


class Stop(Exception):
    """Its text says why the attempt has ended."""


class Stalled(Stop):
    """No step makes progress."""


class NotSmooth(Stalled):
    """Not even the projected gradient leads down from a feasible point, so no smooth method would go on."""

    def __init__(self) -> None:
        super().__init__("no step along the gradient lowers f, as at a kink, or where the gradient is wrong")


class Switch(Stop):
    """Another algorithm is likely to do better from here."""


class HandOver(Switch):
    """And it may begin near this x and these row duals, which are in the user's units."""

    def __init__(self, reason: str, x: Vector, y: Vector) -> None:
        super().__init__(reason)
        self.x, self.y = x, y


class OutOfIterations(Stop):
    """The iteration limit is reached."""


class EvaluationFailed(Stop):
    """f, a row or a derivative is not finite at the start x, nor at any point that was tried instead."""

    def __init__(self, cause: str, x: Vector) -> None:
        super().__init__(f"{cause} at the start; give another start")
        self.x = x


class EmptyPolyhedron(Stop):
    """The constraints seem not to hold together. It is claimed only once a certificate is verified.

    x is where the search ended, and y the rows' multipliers there, which may be such a certificate.
    """

    def __init__(self, x: Vector, y: Vector) -> None:
        super().__init__("found no feasible point")
        self.x, self.y = x, y


class LocallyInfeasible(Stop):
    """The violation of the nonlinear rows is stationary at x, which proves nothing about other points."""

    def __init__(self, x: Vector) -> None:
        super().__init__("no nearby point violates the nonlinear rows less")
        self.x = x


class Unbounded(Stop):
    """f seems to fall without end from the feasible x, along `direction` if that is known.

    `ray` is a certificate in the user's variables, where one has been verified already.
    """

    def __init__(self, x: Vector, direction: Vector | None = None, ray: Vector | None = None) -> None:
        super().__init__("the iterates diverge")
        self.x, self.direction, self.ray = x, direction, ray


class HugeSideReached(Stop):
    def __init__(self) -> None:
        super().__init__("a side that was left out for its size may bind")


class Raised(BaseException):
    """Carries a user's exception out unchanged. A generator on the way would replace a StopIteration."""

    def __init__(self, error: Exception) -> None:
        super().__init__()
        self.error = error


@contextmanager
def guessing() -> Iterator[None]:
    """A guess may be outside the domain of a user's function, which is no fault of the user's."""
    try:
        yield
    except Raised as raised:
        if not isinstance(raised.error, ArithmeticError | ValueError):
            raise
