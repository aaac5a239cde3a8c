"""The directions in which a smooth model's answer is most likely to be improved."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Sides, Vector
from solver.checks.norms import typical
from solver.clock import Clock
from solver.constants import DEPENDENT, NEGLIGIBLE, STRIDE
from solver.linalg.face import NewtonSystem, NullSpace
from solver.linalg.lanczos import generic_vector, krylov_model
from solver.linalg.sparse import Sparse
from solver.model.convexity import is_semidefinite
from solver.model.lagrangian import Lagrangian, absolute_by_products
from solver.model.matrices import as_sparse, symmetric_part
from solver.scaling.equilibration import scale_matrix
from solver.verify.centred import Centred
from solver.verify.feasible import Feasible
from solver.verify.reduced_hessian import PROBE, ReducedHessian, probe_lengths
from solver.verify.refinement import minimize_centred

FACTORED = 300  # variables, up to which a Hessian that is at hand is factored
# The Krylov space is complete up to dimension WHOLE_SPACE, and has FEW_STEPS vectors beyond it.
WHOLE_SPACE, FEW_STEPS = 20, 8
WHOLE_BY_VALUES = 50  # dimensions, up to which second differences cost less than those few gradients
MOST_ALONE = 4  # variables that are each tried by themselves


class Direction(NamedTuple):
    """Along t · d, f is predicted to fall by slope · t + bend · t²."""

    d: Vector
    slope: float = 0.0
    bend: float = 0.0


def is_affordable(reduced: ReducedHessian) -> bool:
    return reduced.dimension <= (WHOLE_BY_VALUES if reduced.lagrangian.f.is_differenced else WHOLE_SPACE)


class Directions:
    """The variables are scaled to unit curvature, so that the directions do not depend on their units."""

    def __init__(self, centred: Centred, clock: Clock) -> None:
        self.centred, self.n, x = centred, centred.n, centred.x
        self.lagrangian = Lagrangian(centred.problem, x, centred.sense * centred.duals[self.n :])
        self.lengths = probe_lengths(centred)
        self.longest = STRIDE * np.maximum(self.lengths, 1.0)  # the largest first step in each variable
        self.H, curvature = self._second_derivatives()
        # On a tail that is nearly straight, a variable's Newton step would dwarf those of all the others.
        self.is_flat = curvature * self.longest <= np.abs(centred.r)
        self.feasible = Feasible(centred, np.sqrt(self._filled(curvature * ~self.is_flat)), clock)
        self.unit, projector = self.feasible.unit, self.feasible.projector
        self.null_space = NullSpace(projector.region.A, projector.euclidean if centred.J.rows else None)

    def _second_derivatives(self) -> tuple[Sparse | None, Vector]:
        """The Hessian if it is small, and an estimate of its diagonal in any case."""
        if self.n <= FACTORED and not self.lagrangian.has_product:
            reduced = ReducedHessian(self.centred, self.lagrangian, self.lengths)
            if is_affordable(reduced):
                self.lagrangian.f.note_reduced_hessian(self.centred.x, reduced.Z, reduced.matrix)
                return reduced.as_hessian(), reduced.curvatures()
        elif self.n <= FACTORED and (H := self.lagrangian.matrix) is not None:
            H = H.with_data(np.where(np.isfinite(H.data), self.centred.sense * H.data, 0.0))
            return H, np.abs(H.diagonal())
        return None, self._probed_curvature()

    def _probed_curvature(self) -> Vector:
        lagrangian, lengths = self.lagrangian, self.lengths * ~self.centred.is_binding[: self.n]
        if lagrangian.has_product:
            return absolute_by_products(lagrangian.product, lengths) / self.lengths
        return lagrangian.absolute_by_probes(lengths, PROBE) / self.lengths

    def _filled(self, curvature: Vector) -> Vector:
        """A variable without curvature gets (typical term of f) / length² in its place."""
        if not self.is_flat.any():
            return curvature
        term = typical(curvature * self.lengths**2) or typical(self.centred.g * self.lengths) or 1.0
        return np.where(self.is_flat, term / self.lengths**2, curvature)

    def descents(self) -> Iterator[Direction]:
        """The Newton step on the projected gradient's face, the gradient step, and its flat components."""
        feasible = self.feasible
        cost = feasible.cost
        if not cost.any() or (found := feasible.projected_gradient()) is None:
            return
        gradient_step, face = found
        newton = self._newton_step(cost / self.unit, gradient_step, face)
        for d in (newton / self.unit, gradient_step / self.unit):
            yield Direction(d, -float(cost.dot(d)))
        if feasible.is_in_doubt(face, newton / self.unit) and (step := self._quadratic_step()) is not None:
            yield Direction(step, -float(cost.dot(step)))
        for d in self._parts(gradient_step / self.unit * self.is_flat, np.abs(cost) * self.lengths):
            yield Direction(d, -float(cost.dot(d)))

    def _parts(self, d: Vector, priority: Vector) -> Iterator[Vector]:
        if count := np.count_nonzero(d):
            yield d
        for j in np.argsort(-priority * (d != 0) - (d != 0))[
            : min(int(count), MOST_ALONE) if count > 1 and self.n <= WHOLE_SPACE else 0
        ]:
            yield np.where(np.arange(self.n) == j, d, 0.0)

    def _newton_step(self, cost: Vector, step: Vector, face: Sides) -> Vector:
        """The minimizer of the quadratic model on the face, with negative eigenvalues replaced by |λ|."""
        onto_face = step - self.null_space.project(face, step)
        if (system := self._factored(face)) is not None:
            assert self.H is not None
            pull = self.null_space.project(face, cost + self.H.tdot(onto_face / self.unit) / self.unit)
            return onto_face - system.solve(pull)
        pull = self.null_space.project(face, cost)
        values, vectors = self._eigenpairs(face, pull)
        sizes = np.maximum(np.abs(values), NEGLIGIBLE * np.abs(values).max(initial=1.0))
        return onto_face - (vectors @ pull / sizes) @ vectors

    def _quadratic_step(self) -> Vector | None:
        """The minimizer of the quadratic model over the linearized constraints."""
        centred, feasible, n = self.centred, self.feasible, self.n
        if self.H is not None and is_semidefinite(self.H, feasible.clock):
            H = self.H
        elif n <= WHOLE_SPACE:
            values, vectors = self._eigenpairs(
                (feasible.lower == feasible.upper).view(np.int8), feasible.cost / self.unit
            )
            root = vectors * self.unit * np.sqrt(np.abs(values))[:, None]
            if not np.isfinite(product := root.T @ root).all():
                return None
            H = symmetric_part(as_sparse("H", product, n))
        else:
            return None
        return minimize_centred(centred, H, feasible.clock)

    def curvatures(self) -> Iterator[Direction]:
        """Both ways along the most negative curvature. A constraint without a multiplier may be left."""
        face = self.feasible.binding_face()
        if self._factored(face) is None:
            values, vectors = self._eigenpairs(face, generic_vector(self.n))
            if len(values) and values[0] < -DEPENDENT * np.abs(values).max():
                for sign in (1, -1):
                    yield Direction(sign * vectors[0] / self.unit, bend=-values[0] / 2)

    def sides(self, no_slope: NDArray[np.bool_]) -> Iterator[Direction]:
        """Both signs of a move in the variables whose slope is zero or undefined, as for ‖x‖ at 0."""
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

    def _product(self, v: Vector) -> tuple[Vector, Vector]:
        centred, lagrangian, d = self.centred, self.lagrangian, v / self.unit
        if self.H is not None:
            return v, self.H.tdot(d) / self.unit
        if lagrangian.has_product:
            return v, centred.sense * lagrangian.product(d) / self.unit
        # A difference of gradients, within the bounds and the linear rows.
        width = PROBE / (np.abs(d) / self.lengths).max()
        forth, back = self.feasible.room(width * d), self.feasible.room(-width * d)
        width *= forth if forth >= back else -back
        if not 0 < abs(width) < math.inf:
            return v, np.zeros(self.n)
        change = lagrangian.gradient(x := centred.point(width * d)) - lagrangian.gradient(centred.x)
        return (x - centred.x) * self.unit / width, centred.sense * change / (width * self.unit)
