"""Each reduction is planted in a model that has none, and its undo is judged by the check."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Problem, Quadratic, solve
from solver.certificates.cleaning import cleanings
from solver.checks.farkas import proves_infeasible
from solver.checks.residuals import check
from solver.clock import Clock, OutOfTime
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.presolve.reductions import Contradiction, Presolver
from solver.presolve.working_model import Model
from solver.qp.convex import ConvexSolver
from solver.qp.projection.least_violation import least_violation
from tests.solver.certificates.flawed_models import SparseDraft
from tests.solver.qp.projection.polyhedra import GENERATORS

N, M = 8, 5

pytestmark = pytest.mark.usefixtures("sparse_way")


class Plant:
    """A dense model that is feasible at x. Each method makes room for one reduction."""

    def __init__(self, rng):
        self.rng, self.x, self.A = rng, rng.uniform(-1, 1, N), rng.uniform(0.5, 2, (M, N))
        self.A *= rng.choice([-1, 1], (M, N))
        self.c, self.curvature = 5 * rng.normal(size=N), rng.uniform(0, 1, N) * rng.integers(2)
        self.lo, self.hi = self.x - rng.uniform(1, 2, N), self.x + rng.uniform(1, 2, N)
        self.below, self.above = rng.choice([0, 0.3], (2, M))

    def fixed_variable(self):
        self.lo[0] = self.hi[0] = self.x[0]

    def empty_column(self):
        self.A[:, 1] = self.curvature[1] = 0

    def dominated_column(self):
        self.A[:, 2], self.curvature[2], self.c[2] = abs(self.A[:, 2]), 0, 1
        self.A[-1, 2], self.below[:-1] = 0, np.inf

    def slack_column(self):
        self.A[np.arange(M) != 3, 0] = self.curvature[0] = self.c[0] = 0

    def free_singleton_column(self):
        self.A[:-1, 3] = self.curvature[3] = self.below[-1] = self.above[-1] = 0
        self.lo[3], self.hi[3] = -np.inf, np.inf

    def empty_row(self):
        self.A[0] = 0

    def free_row(self):
        self.below[0] = self.above[0] = np.inf

    def singleton_row(self):
        self.A[1, np.arange(N) != 4] = 0

    def forcing_row(self):
        self.A[2, :5] = 0
        self.x[5:] = np.where(self.A[2] > 0, self.lo, self.hi)[5:]
        self.above[2] = 0

    def duplicate_row(self):
        self.A[3] = self.rng.choice([-2, 0.5]) * self.A[2]

    def doubleton_row(self):
        self.A[4, np.isin(np.arange(N), (2, 6), invert=True)] = self.below[4] = self.above[4] = 0
        self.curvature[6] = 0

    def dependent_row(self):
        self.A[0] = 0.5 * self.A[2] - 2 * self.A[4]
        self.below[::2] = self.above[::2] = 0

    def implied_row(self):
        """Row 1 bounds x₀ and x₁ through x₂, and then row 3 cannot bind."""
        self.A[1], self.A[3] = 0, 0
        self.A[1, :3], self.A[3, :2], self.hi[:2] = 1, (1, 2), np.inf
        self.below[[1, 3]], self.above[[1, 3]] = np.inf, (0.3, 20)

    def implied_free_column(self):
        self.A[:3, 7] = self.curvature[7] = self.below[4] = self.above[4] = 0
        self.lo[7], self.hi[7] = -1000, 1000

    def parallel_column(self):
        ratio = self.rng.choice([-2, 0.5])
        self.A[:, 5], self.c[5], self.curvature[4:6] = ratio * self.A[:, 4], ratio * self.c[4], 0

    def dearer_parallel_column(self):
        self.A[:, 5], self.curvature[4:6] = 2 * self.A[:, 4], 0
        self.c[4:6], self.hi[4] = (1, 3), np.inf

    def relieving_column(self):
        self.A[:2, 1], self.A[2:, 1], self.curvature[1], self.c[1] = 1, 0, 0, 0
        self.hi[1], self.above[:2] = np.inf, np.inf

    def overpriced_column(self):
        """x₀ and x₁ meet rows 0 and 1 for less than x₂ does."""
        self.A[:, :3], self.curvature[:3], self.c[:3] = 0, 0, (1, 1, 3)
        self.A[:2, :3], self.hi[:2] = [[1, 0, 1], [0, 1, 1]], np.inf

    def problem(self, maximize=False, rows=1.0, columns=1.0):
        sense, values = -1 if maximize else 1, self.A @ self.x
        return Problem(
            Quadratic(sense * np.diag(self.curvature * columns**2), sense * self.c * columns),
            self.A * np.outer(rows, columns),
            (values - self.below) * rows,
            (values + self.above) * rows,
            self.lo / columns,
            self.hi / columns,
            maximize=maximize,
        )


REDUCTIONS = [name for name in vars(Plant) if name.endswith(("variable", "column", "row"))]


def assert_restored(problem, model):
    """Solve the working model alone, so that no later step can mend a wrong undo."""
    f, region = model.objective, model.region
    x, y, _ = ConvexSolver(KKT(f.H, region.A, Clock()), 1e-11, 1.0).cold(region, f.c)
    checked = check(problem, *model.solution_out(x, y))
    assert checked.residuals.within(1e-9)
    assert model.value_out(f.value(x)) == pytest.approx(checked.objective, abs=1e-9)
    return checked.objective


@pytest.mark.parametrize("reduction", REDUCTIONS)
@settings(max_examples=25)
@given(GENERATORS, st.booleans())
def test_each_reduction_is_made_and_undone(reduction, rng, maximize):
    getattr(plant := Plant(rng), reduction)()
    model = Model(problem := plant.problem(maximize), presolve=True)
    assert model.region.n < N if reduction.endswith(("variable", "column")) else model.region.m < M
    assert_restored(problem, model)


@given(GENERATORS, st.lists(st.sampled_from(REDUCTIONS), min_size=2, unique=True), st.booleans())
def test_reductions_that_follow_from_each_other(rng, reductions, maximize):
    plant = Plant(rng)
    for reduction in reductions:
        getattr(plant, reduction)()
    problem = plant.problem(maximize)
    plain, reduced = solve(problem, presolve=False), solve(problem)
    assert plain.status == reduced.status
    if plain.status == "optimal":
        assert_restored(problem, Model(problem, presolve=True))
        assert reduced.objective == pytest.approx(plain.objective)


@given(GENERATORS)
def test_an_equation_cancels_the_entries_that_another_row_shares_with_it(rng):
    plant = Plant(rng)
    plant.A[0, :2], plant.below[0], plant.above[0], plant.A[1, 2:] = 0, 0, 0, -2 * plant.A[0, 2:]
    model = Model(problem := plant.problem(), presolve=True)
    assert model.region.A.entries <= problem.A.nnz - (N - 2)
    assert_restored(problem, model)


@settings(max_examples=400)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 3]))
def test_sparse_degenerate_models_are_restored_on_an_exact_face(seed, quadratic, decades):
    draft = SparseDraft(seed, quadratic)
    optimum = draft.bounded()
    model = Model(problem := draft.problem(decades), presolve=True)
    assert assert_restored(problem, model) == pytest.approx(optimum, abs=1e-7)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.sampled_from([0, 3]))
def test_a_contradiction_comes_with_its_certificate(seed, decades):
    problem = SparseDraft(seed).contradicted().problem(decades)
    sides = np.r_[problem.lo, problem.bl], np.r_[problem.hi, problem.bu]
    presolver = Presolver(Sparse.of(problem.A), *sides, problem.objective.H, np.zeros(problem.n), Clock())
    try:
        presolver.run()
    except Contradiction as contradiction:
        multipliers = contradiction.multipliers
    else:
        record, A, lower, upper, *_ = presolver.reduced()
        multipliers = record.restore_certificate(least_violation(Polyhedron(A, lower, upper), Clock()).y)
    assert any(proves_infeasible(problem, y) for y in cleanings(multipliers))


@given(st.integers(0, 10**6))
def test_a_solution_maps_into_the_reduced_model_and_back(seed):
    (draft := SparseDraft(seed)).bounded()
    result, model = solve(problem := draft.problem(), presolve=False), Model(problem, presolve=True)
    x = model.point_in(result.x)
    if model.region.locate(x)[1] < 1e-9:  # of several solutions, presolve may have kept another
        assert check(problem, model.point_out(model.region.clip(x))).residuals.primal < 1e-8
    assert solve(problem, start=result).objective == pytest.approx(result.objective, abs=1e-7)


def test_the_time_limit_holds_in_presolve():
    with pytest.raises(OutOfTime):
        Model(SparseDraft(0).problem(), True, Clock(-1.0))


@given(GENERATORS)
def test_scaling_is_exact_and_evens_out_the_units(rng):
    problem = Plant(rng).problem(False, 10 ** rng.uniform(-6, 6, M), 10 ** rng.uniform(-6, 6, N))
    model, x = Model(problem, presolve=False), rng.normal(size=N)
    region, scaled = model.region, model.point_in(x)
    assert (model.point_out(scaled) == x).all()
    assert (region.A.dot(scaled) / region.unit[N:] == model.written.A.dot(x)).all()
    assert model.value_out(model.objective.value(scaled)) == problem.objective.value(x)
    assert abs(region.A.data).max() < 1e3 * abs(region.A.data).min()
    assert_restored(problem, model)
