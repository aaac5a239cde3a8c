"""The ways in which a method ends short of a solution. The driver turns each into a status."""

from solver.arrays import Vector


class Stalled(Exception):
    """No step makes progress. The argument says where."""


class EvaluationFailed(Exception):
    """f or its gradient is not finite at any point that could be tried. The argument says which part."""


class OutOfIterations(Exception):
    """The iteration limit is reached."""


class EmptyPolyhedron(Exception):
    """The constraints seem not to hold together. It is claimed only once a certificate is verified.

    x is where the search ended, and y the rows' multipliers there, which may be such a certificate.
    """

    def __init__(self, x: Vector, y: Vector) -> None:
        super().__init__()
        self.x, self.y = x, y


class LocallyInfeasible(Exception):
    """The violation of the nonlinear rows is stationary at x, which proves nothing about other points."""

    def __init__(self, x: Vector) -> None:
        super().__init__()
        self.x = x


class Unbounded(Exception):
    """f seems to fall without end from the feasible x, along `direction` if that is known.

    `ray` is a certificate in the user's variables, where one has been verified already.
    """

    def __init__(self, x: Vector, direction: Vector | None = None, ray: Vector | None = None) -> None:
        super().__init__()
        self.x, self.direction, self.ray = x, direction, ray
