import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solver.clock import Clock, OutOfTime
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.qp.convex import ConvexSolver
from solver.qp.interior_point import InteriorPointMethod, Outcome
from solver.qp.projection.dual_active_set import DualActiveSet
from solver.qp.projection.knapsack import Knapsack
from solver.qp.projection.projector import Projector
from solver.stops import EmptyPolyhedron
from tests.solver.qp.projection.polyhedra import (
    FLAWS,
    GENERATORS,
    assert_minimizes,
    assert_projects,
    polyhedron,
)

AMPLE = 1e8  # work


def point_near(rng, region):
    return rng.normal(size=region.n) * rng.choice([0.1, 3, 100])


def dual_method(region):
    return DualActiveSet(region.A, Projector(region, Clock()).euclidean, Clock())


@given(GENERATORS)
def test_a_box_clips(rng):
    point = point_near(rng, box := polyhedron(rng, rows=0))
    assert (Projector(box, Clock()).project(point).x == np.clip(point, box.lower, box.upper)).all()


@given(GENERATORS, FLAWS)
def test_the_knapsack_from_any_multiplier(rng, flaws):
    point = point_near(rng, region := polyhedron(rng, flaws, rows=1))
    guess = rng.normal(size=1) * rng.choice([0, 10])
    assert_projects(region, point, *Knapsack(region.A, Clock()).project(region, point, guess, AMPLE))


@given(GENERATORS, FLAWS)
def test_the_dual_active_set_method_cold_and_then_warm(rng, flaws):
    point = point_near(rng, region := polyhedron(rng, flaws, degenerate=False))
    method, y = dual_method(region), np.zeros(region.m)
    for _ in range(3):
        x, y = method.project(region, point, y, AMPLE)
        assert_projects(region, point, x, y)
        point = point + 0.1 * rng.normal(size=region.n)


@given(GENERATORS, FLAWS)
def test_at_a_degenerate_vertex_the_dual_method_is_right_or_gives_way(rng, flaws):
    point = point_near(rng, region := polyhedron(rng, flaws))
    found = dual_method(region).project(region, point, np.zeros(region.m), AMPLE / 100)
    assert_projects(region, point, *(found or Projector(region, Clock()).project(point)))


@given(GENERATORS)
def test_the_right_multipliers_need_hardly_a_step(rng):
    point = point_near(rng, region := polyhedron(rng, degenerate=False))
    x, y = Projector(region, Clock()).project(point)
    method = dual_method(region)
    assert method.project(region, point, y, AMPLE)[0] == pytest.approx(x, abs=1e-9)
    assert method.steps <= 2


@given(GENERATORS, FLAWS)
def test_the_interior_start_comes_near_the_projection(rng, flaws):
    point = point_near(rng, region := polyhedron(rng, flaws))
    projector = Projector(region, Clock())
    interior = InteriorPointMethod(projector.euclidean, region, -point, 1.0)
    assert interior.advance(1e-8, False) == Outcome.REACHED
    assert interior.estimate()[0] == pytest.approx(projector.project(point).x, abs=1e-3 * abs(point).max())


@given(GENERATORS, FLAWS, st.sampled_from(["identity", "definite", "singular", "zero"]))
def test_the_projection_in_a_metric_cold_and_then_warm(rng, flaws, metric):
    region = polyhedron(rng, flaws)
    n = region.n
    root = rng.normal(size=(n, n // 2)) * (rng.random((n, n // 2)) < 0.2)
    H = root @ root.T * (metric in ("definite", "singular")) + np.eye(n) * (
        metric in ("identity", "definite")
    )
    # A cost whose duals point at finite sides has a minimum.
    duals = rng.normal(size=region.size)
    duals[~np.isfinite(np.where(duals > 0, region.lower, region.upper))] = 0
    projector = ConvexSolver(KKT(Sparse.of(sp.csc_array(H)), region.A, Clock()), 1e-10, 1.0)
    cost = duals[:n] + region.A.tdot(duals[n:])
    polish = projector.cold(region, cost)
    assert_minimizes(region, H, cost, polish.x, polish.y)
    duals *= rng.uniform(0.8, 1.2, region.size)
    cost = duals[:n] + region.A.tdot(duals[n:])
    assert_minimizes(region, H, cost, *projector.warm(region, cost, polish, budget=1000)[:2])


@given(GENERATORS, FLAWS)
def test_the_projector_is_idempotent_and_keeps_to_a_face(rng, flaws):
    point = point_near(rng, region := polyhedron(rng, flaws))
    projector = Projector(region, Clock())
    x, y = projector.project(point)
    assert_projects(region, point, x, y)
    assert projector.project(x).x == pytest.approx(x, abs=1e-10)
    face, other = region.restricted_to(region.locate(x)[0]), point_near(rng, region)
    assert_projects(face, other, *projector.project(other, None, face))


@given(GENERATORS, FLAWS)
def test_an_empty_polyhedron_is_noticed(rng, flaws):
    region = polyhedron(rng, flaws)
    A = Sparse.of(sp.csc_array(sp.vstack([region.A.to_scipy(), np.ones((2, region.n))])))
    empty = Polyhedron(A, np.r_[region.lower, 1, -np.inf], np.r_[region.upper, np.inf, 0])
    with pytest.raises(EmptyPolyhedron):
        Projector(empty, Clock()).project(point_near(rng, region))


@given(GENERATORS)
def test_a_point_so_far_that_rounding_hides_the_bounds_ends_the_search(rng):
    region = polyhedron(rng)
    found = dual_method(region).project(region, 1e38 * rng.normal(size=region.n), np.zeros(region.m), 1e5)
    assert found is None or region.locate(found[0])[1] <= 1e-10


def test_the_time_limit_holds_inside_a_projection():
    region = polyhedron(np.random.default_rng(1))
    with pytest.raises(OutOfTime):
        Projector(region, Clock(-1.0)).project(np.full(region.n, 9.0))
