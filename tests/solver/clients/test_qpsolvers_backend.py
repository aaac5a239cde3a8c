"""solver.solve_problem, judged by qpsolvers itself."""

import subprocess
import sys

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from numpy.testing import assert_allclose

import solver

SMALL = {
    "P": np.eye(2),
    "q": np.array([-2.0, -2.0]),
    "G": np.array([[1.0, 0.0]]),
    "h": np.array([0.25]),
    "A": np.array([[1.0, 1.0]]),
    "b": np.array([1.0]),
    "lb": np.zeros(2),
    "ub": np.ones(2),
}


def small(**changes):
    return qpsolvers.Problem(**{**SMALL, **changes})


def random_qp(seed, form, parts="GAlu", rank=None):
    rng, n = np.random.default_rng(seed), 12 + 7 * seed
    root, inside = rng.normal(size=(n + 5 if rank is None else rank, n)), rng.uniform(-0.5, 0.5, n)
    G, A = (rng.normal(size=(rows, n)) * (rng.random((rows, n)) < 0.5) for rows in (n, n // 4))
    return qpsolvers.Problem(
        form(root.T @ root / n),
        3 * rng.normal(size=n),
        *((form(G), G @ inside + rng.random(n)) if "G" in parts else (None, None)),
        *((form(A), A @ inside) if "A" in parts else (None, None)),
        np.full(n, -1.0) if "l" in parts else None,
        np.full(n, 1.0) if "u" in parts else None,
    )


@pytest.fixture
def registered():
    solver.register_with_qpsolvers()
    yield
    del qpsolvers.solvers.solve_function["pasa"]
    for names in (qpsolvers.available_solvers, qpsolvers.dense_solvers, qpsolvers.sparse_solvers):
        names.remove("pasa")


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix, sp.csr_array])
@pytest.mark.parametrize("parts", ["", "G", "A", "l", "u", "GA", "Alu", "GAlu"])
def test_is_optimal(form, parts):
    for seed in range(4):
        assert solver.solve_problem(random_qp(seed, form, parts)).is_optimal(1e-8)


@pytest.mark.parametrize("rank", [0, 3])
def test_is_optimal_with_a_singular_hessian(rank):
    for seed in range(4):
        assert solver.solve_problem(random_qp(seed, np.array, rank=rank)).is_optimal(1e-8)


def test_the_multipliers_are_those_of_another_back_end():
    if "piqp" not in qpsolvers.available_solvers:
        pytest.skip("piqp is not installed")
    problem = random_qp(2, sp.csc_matrix)
    ours, theirs = solver.solve_problem(problem), qpsolvers.solve_problem(problem, "piqp", eps_abs=1e-11)
    for field in ("x", "y", "z", "z_box"):
        assert_allclose(getattr(ours, field), getattr(theirs, field), atol=1e-6)
    assert ours.z_box.min() < 0 < ours.z_box.max() and ours.z.min() == 0 < ours.z.max()


def test_the_fields():
    problem = small()
    solution = solver.solve_problem(problem)
    assert solution.found is True and solution.problem is problem
    assert_allclose([*solution.x, solution.obj], [0.25, 0.75, -1.6875])
    assert_allclose([*solution.y, *solution.z, *solution.z_box], [1.25, 0.5, 0, 0])
    assert solution.extras["status"] == solution.extras["result"].status == "optimal"
    assert solution.solve_time > 0 and solution.build_time > 0


def test_infinite_sides():
    problem = small(h=np.array([np.inf]), lb=np.array([-np.inf, 0.75]), ub=np.full(2, np.inf))
    solution = solver.solve_problem(problem)
    assert_allclose([*solution.x, *solution.z, *solution.z_box], [0.25, 0.75, 0, 0, -0.5])


def test_matrices_of_no_rows():
    empty = small(G=np.zeros((0, 2)), h=np.zeros(0), A=sp.csc_matrix((0, 2)), b=np.zeros(0))
    assert solver.solve_problem(empty).x.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("problem", "options", "status"),
    [
        (small(b=np.array([5.0])), {}, "infeasible"),
        (qpsolvers.Problem(np.zeros((2, 2)), np.ones(2)), {}, "unbounded"),
        (random_qp(1, np.array), {"max_iter": 1, "method": "pasa"}, "iteration_limit"),
    ],
)
def test_not_found(problem, options, status):
    solution = solver.solve_problem(problem, **options)
    assert solution.found is False and solution.extras["status"] == status


def test_initvals():
    problem = random_qp(2, np.array)
    cold = solver.solve_problem(problem)
    for initvals in (cold.x, cold.x + 0.01, np.full(len(cold.x), 50)):
        assert solver.solve_problem(problem, initvals).is_optimal(1e-8)
    assert solver.solve_problem(problem, cold.x, method="pasa").extras["result"].iterations <= 1


def test_registering(registered):
    solver.register_with_qpsolvers()
    assert qpsolvers.available_solvers.count("pasa") == 1
    assert_allclose(qpsolvers.solve_qp(**SMALL, solver="pasa", verbose=True, tol=1e-7), [0.25, 0.75])
    assert qpsolvers.solve_qp(**{**SMALL, "b": np.array([5.0])}, solver="pasa") is None
    assert qpsolvers.solve_problem(small(), "pasa", method="npasa").extras["result"].method == "npasa"
    for form in (np.array, sp.csc_matrix):
        x = qpsolvers.solve_ls(form(np.eye(2)), np.array([1.0, -1.0]), lb=np.zeros(2), solver="pasa")
        assert_allclose(x, [1, 0], atol=1e-12)


@pytest.mark.parametrize("name", SMALL)
def test_nan_and_a_wrong_shape_are_named(name):
    with pytest.raises(ValueError, match=rf"^{name}\[0(, 0)?\] is nan"):
        solver.solve_problem(small(**{name: SMALL[name] * np.nan}))
    with pytest.raises(ValueError, match="^P must" if name == "q" else f"^{name} must"):
        solver.solve_problem(small(**{name: np.repeat(SMALL[name], 3, axis=-1)}))


def test_other_mistakes_are_named():
    with pytest.raises(ValueError, match="G and h must be given together"):
        solver.solve_problem(small(h=None))
    with pytest.raises(ValueError, match=r"P must have shape \(2, 2\)"):
        solver.solve_problem(small(P=np.ones((3, 2))))
    with pytest.raises(ValueError, match=r"initvals must have shape \(2,\)"):
        solver.solve_problem(small(), [1.0])
    with pytest.raises(ValueError, match="unknown option 'eps_abs'"):
        solver.solve_problem(small(), eps_abs=1e-9)
    with pytest.raises(
        ValueError, match=r"must be a qpsolvers\.Problem, not solver\.model\.problem\.Problem"
    ):
        solver.solve_problem(solver.Problem(solver.Quadratic(None, [1])))


def test_the_callers_arrays_are_not_changed():
    arrays = {name: array.copy() for name, array in {**SMALL, "ub": np.full(2, 1e30)}.items()}
    for array in arrays.values():
        array.flags.writeable = False
    assert solver.solve_problem(qpsolvers.Problem(**arrays), arrays["lb"]).found


def test_the_registry_of_qpsolvers_before_4_11():
    code = """import sys, numpy as np, qpsolvers, solver
sys.modules["qpsolvers.solve_problem"].solve_function = {}
solver.register_with_qpsolvers()
assert np.isclose(qpsolvers.solve_qp(np.eye(1), np.ones(1), solver="pasa"), -1)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_rows_rounded_to_fewer_digits_than_the_aim_still_get_an_answer():
    rng = np.random.default_rng(0)
    a, x, k, q = rng.normal(size=6), rng.normal(size=6), rng.uniform(0.2, 3), 5 * rng.normal(size=6)
    problem = qpsolvers.Problem(
        np.eye(6), q, *(np.round(v, 8) for v in ([-k * a], [-k * a @ x], [a], [a @ x]))
    )
    solution = solver.solve_problem(problem)
    assert solution.found and solution.extras["result"].residuals.within(1e-6)
    assert a @ solution.x == pytest.approx(a @ x, abs=1e-6)
    assert not solver.solve_problem(problem, tol=1e-9).found
