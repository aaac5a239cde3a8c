import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Problem, Quadratic, solve
from solver.clock import Clock
from solver.linalg import choice
from solver.linalg.kkt import KKT
from tests.paths import ROOT
from tests.solver.linalg.kkt_systems import RANDOM, System, built_in, graph_of, grid, sparse

pytest.importorskip("sksparse.cholmod")

from solver.linalg.cholmod import Cholmod

FORMS = pytest.mark.parametrize("form", ["normal equations", "condensed rows"])


def factor_of(graph, n, form):
    variables = np.arange(graph.columns) < n
    block = variables if form == "normal equations" else ~variables
    order = np.argsort(~block, kind="stable").astype(np.int32)
    return Cholmod(built_in(graph, order), order, block.sum(), Clock())


def system_for(rng, form):
    while (system := System(rng, separable=form == "normal equations")).m == 0:
        pass
    return system


@FORMS
@settings(max_examples=25)
@given(RANDOM)
def test_one_factor_serves_any_subset_and_new_values(form, rng):
    system = system_for(rng, form)
    factor = factor_of(system.graph, system.n, form)
    for _ in range(2):
        system.factorize(factor)
        system.assert_solved_by(factor)
        assert not factor.handed_over
        system.present = rng.permutation(system.present)
        system.K /= 2
        system.graph.data[:] /= 2
        factor.load_values()


@FORMS
@settings(max_examples=15)
@given(RANDOM)
def test_the_first_change_of_a_node_refactors_and_later_ones_update(form, rng):
    system = system_for(rng, form)
    system.factorize(factor := factor_of(system.graph, system.n, form))
    for count, node in enumerate(rng.integers(0, len(system.K), 5)):
        system.present[node] ^= 1
        done = (
            factor.add_node(node, system.K[node, node]) if system.present[node] else factor.delete_node(node)
        )
        assert done == (count > 0)
        if not done:
            system.factorize(factor)
        system.assert_solved_by(factor, accuracy=1e-8)


@pytest.mark.parametrize("curved", [False, True])
def test_a_whole_solve_on_the_definite_form(monkeypatch, curved):
    for threshold in ("LEAST_DISSECTED", "DISSECTION_FLOPS", "CHOLMOD_FLOPS"):
        monkeypatch.setattr(choice, threshold, 1)
    monkeypatch.setattr(choice, "HAS_AVX512", False)
    mesh = grid(12, 3)
    n, x = mesh.shape[0], np.maximum(np.sin(np.arange(mesh.shape[0])), 0)
    H, A = (mesh, sp.eye_array(50, n) + sp.eye_array(50, n, k=1)) if curved else (sp.eye_array(n), mesh[:-50])
    assert isinstance(KKT(sparse(H), sparse(A), Clock()).factor, Cholmod)
    result = solve(Problem(Quadratic(H, (x == 0) - H @ x), A, A @ x, A @ x, lo=0), presolve=False)
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-6)


@FORMS
@settings(max_examples=25)
@given(RANDOM, st.sampled_from([0.2, 4]))
def test_the_inertia_of_an_indefinite_hessian(form, rng, shift):
    system = system_for(rng, form)
    factor, definite = factor_of(system.graph, system.n, form), system.K.copy()
    system.K[np.diag_indices(system.n)] -= rng.uniform(0, shift, system.n)
    system.factorize(factor, trust_signs=False)
    system.assert_solved_by(factor, accuracy=1e-6)
    system.K = definite
    system.factorize(factor)
    system.assert_solved_by(factor)


@FORMS
def test_a_singular_matrix_goes_to_the_spare_factor(form):
    K = np.array([[1.0, 0, 1, 1], [0, 1, 2, 2], [1, 2, 0, 0], [1, 2, 0, 0]])
    factor = factor_of(graph_of(K), 2, form)
    factor.factorize(K.diagonal().copy(), np.ones(4, np.int8), 2, True)
    assert factor.handed_over and factor.repaired > 0 and factor.negative == 2
    assert np.isfinite(factor.solve(np.ones(4))).all()


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="threads are counted in /proc")
def test_a_factorization_starts_no_threads():
    script = """
import os, numpy as np
from tests.solver.linalg.test_cholmod import factor_of, graph_of, grid
factor = factor_of(graph_of(grid(16, 3)), 4096, "condensed rows")
before = len(os.listdir("/proc/self/task"))
factor.factorize(np.full(4096, 7.0), np.ones(4096, np.int8), 4096, True)
assert len(os.listdir("/proc/self/task")) == before and not factor.handed_over
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_scikit_sparse_of_another_interface_is_passed_over(monkeypatch):
    monkeypatch.setattr("sksparse.cholmod.cho_factor", None, raising=False)
    monkeypatch.delitem(sys.modules, "solver.linalg.cholmod")
    assert choice._cholmod.__wrapped__() is None
