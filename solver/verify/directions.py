"""The directions in which a smooth model's answer is most likely to be improved."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides, Vector
from solver.checks.residuals import typical
from solver.linalg.face import NewtonSystem, NullSpace
from solver.linalg.lanczos import generic_vector, krylov_model
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import LAST_PLACES, Lagrangian, absolute_by_products
from solver.presolve.scaling import scale_matrix
from solver.verify.centred import Centred
from solver.verify.feasible import Feasible
from solver.watch import Watch

FACTORED = 300  # variables, up to which a Hessian that is at hand is factored
WHOLE_SPACE, FEW_STEPS = (
    20,
    8,
)  # a Krylov space is complete up to the first dimension, and else has the second
PROBE = 2.0**-18  # of a variable's length: the step of a difference, which suits noisy gradients too
FLATTEST = 1e-12  # of the largest eigenvalue: a smaller one is rounding
NEGATIVE = 1e-10  # and one that is further below 0 than this is not
MOST_ALONE = 4  # variables that are each tried by themselves


class Direction(NamedTuple):
    """Along t · d, f is predicted to fall by slope · t + bend · t²."""

    d: Vector
    slope: float = 0.0
    bend: float = 0.0


class Directions:
    """They are found in variables whose curvature is 1, so that they do not depend on the units."""

    def __init__(self, centred: Centred, watch: Watch) -> None:
        self.centred, self.n, x = centred, centred.n, centred.x
        self.lagrangian = Lagrangian(centred.problem, x, centred.sense * centred.duals[self.n :])
        # Any lengths would do, since the searches go on from them. They only save evaluations.
        moved, size = np.abs(x - centred.start), np.abs(x)
        self.lengths = np.maximum(np.maximum(moved, np.minimum(size, 1.0)), LAST_PLACES / PROBE * size)
        self.lengths[self.lengths == 0] = 1.0
        self.H = H = self._finite_hessian()
        curvature = np.abs(H.diagonal()) if H is not None else self._probed_curvature()
        self.is_flat = curvature == 0
        self.feasible = Feasible(centred, np.sqrt(self._filled(curvature)), watch)
        self.unit, projector = self.feasible.unit, self.feasible.projector
        self.null_space = NullSpace(projector.region.A, projector.euclidean if centred.J.rows else None)

    def _finite_hessian(self) -> Sparse | None:
        H = self.lagrangian.matrix if self.n <= FACTORED else None
        return (
            None
            if H is None
            else H.with_data(np.where(np.isfinite(H.data), self.centred.sense * H.data, 0.0))
        )

    def _probed_curvature(self) -> Vector:
        lagrangian, lengths = self.lagrangian, self.lengths * ~self.centred.is_binding[: self.n]
        if lagrangian.has_product:
            return absolute_by_products(lagrangian.product, lengths) / self.lengths
        return lagrangian.absolute_by_probes(lengths, PROBE) / self.lengths

    def _filled(self, curvature: Vector) -> Vector:
        """A variable without curvature gets that at which a step of its length is a typical term."""
        if not self.is_flat.any():
            return curvature
        term = typical(curvature * self.lengths**2) or typical(self.centred.g * self.lengths) or 1.0
        return np.where(self.is_flat, term / self.lengths**2, curvature)

    def descents(self) -> Iterator[Direction]:
        """Newton's step from the projected gradient step, that step, and the variables without curvature."""
        feasible = self.feasible
        cost = feasible.cost
        if not cost.any() or (found := feasible.projected_gradient()) is None:
            return
        gradient_step, face = found
        newton = self._newton_step(cost / self.unit, gradient_step, face)
        for d in (newton / self.unit, gradient_step / self.unit):
            yield Direction(d, -float(cost.dot(d)))
        for d in self._parts(gradient_step / self.unit * self.is_flat, np.abs(cost) * self.lengths):
            yield Direction(d, -float(cost.dot(d)))

    def _parts(self, d: Vector, priority: Vector) -> Iterator[Vector]:
        if count := np.count_nonzero(d):
            yield d
        for j in np.argsort(-priority * (d != 0) - (d != 0))[
            : min(int(count), MOST_ALONE) if count > 1 else 0
        ]:
            yield np.where(np.arange(self.n) == j, d, 0.0)

    def _newton_step(self, cost: Vector, step: Vector, face: Sides) -> Vector:
        """The minimizer of the quadratic model on the face, in which curvature counts by its size."""
        onto_face = step - self.null_space.project(face, step)
        if (system := self._factored(face)) is not None:
            assert self.H is not None
            pull = self.null_space.project(face, cost + self.H.tdot(onto_face / self.unit) / self.unit)
            return onto_face - system.solve(pull)
        pull = self.null_space.project(face, cost)
        values, vectors = self._eigenpairs(face, pull)
        sizes = np.maximum(np.abs(values), FLATTEST * np.abs(values).max(initial=1.0))
        return onto_face - (vectors @ pull / sizes) @ vectors

    def curvatures(self) -> Iterator[Direction]:
        """Both ways along the most negative curvature. A constraint without a multiplier may be left."""
        face = self.feasible.binding_face()
        if self._factored(face) is None:
            values, vectors = self._eigenpairs(face, generic_vector(self.n))
            if len(values) and values[0] < -NEGATIVE * np.abs(values).max():
                for sign in (1, -1):
                    yield Direction(sign * vectors[0] / self.unit, bend=-values[0] / 2)

    def sides(self, no_slope: Vector) -> Iterator[Direction]:
        """Both ways in the variables whose slope vanishes or has no meaning, as at the tip of a norm."""
        d = self.lengths * (1 + generic_vector(self.n) / 2) * no_slope
        for part in [d] * bool(d.dot(~self.is_flat)) + list(self._parts(d * self.is_flat, np.zeros(self.n))):
            yield Direction(part)
            yield Direction(-part)

    def _factored(self, face: Sides) -> NewtonSystem | None:
        """None unless the Hessian is at hand, and positive semidefinite on the face."""
        if self.H is None:
            return None
        projector, H = self.feasible.projector, scale_matrix(self.H, 1 / self.unit, 1 / self.unit)
        system = NewtonSystem(projector.region.A, projector.system(H))
        return system if system.factorize(face, H, 0.0, False) else None

    def _eigenpairs(self, face: Sides, start: Vector) -> tuple[Vector, Vector]:
        steps = self.n if self.n - np.count_nonzero(face) <= WHOLE_SPACE else FEW_STEPS
        return krylov_model(
            self._product, lambda v: self.null_space.project(face, v), start, min(steps, 2 * WHOLE_SPACE)
        )

    def _product(self, v: Vector) -> Vector:
        centred, d = self.centred, v / self.unit
        if self.H is not None:
            return self.H.tdot(d) / self.unit
        if self.lagrangian.has_product:
            return centred.sense * self.lagrangian.product(d) / self.unit
        return centred.sense * self._difference(d) / self.unit

    def _difference(self, d: Vector) -> Vector:
        """Hd from a gradient within the bounds and the linear rows, or 0 if neither way has room."""
        width, x = PROBE / (np.abs(d) / self.lengths).max(), self.centred.x
        width = max(self.feasible.room(width * d), -self.feasible.room(-width * d), key=abs) * width
        if width == 0 or not math.isfinite(width):
            return np.zeros(self.n)
        return (self.lagrangian.gradient(self.centred.point(width * d)) - self.lagrangian.gradient(x)) / width
