import sys
from importlib.util import find_spec

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

import solver
from solver.clock import Clock, OutOfTime
from solver.linalg import memory
from solver.linalg.dissection import nested_dissection
from solver.linalg.ordering import minimum_degree
from solver.linalg.symbolic import Symbolic
from tests.solver.linalg.kkt_systems import RANDOM, System, graph_of, grid

needs_metis = pytest.mark.skipif(not find_spec("pymetis"), reason="pymetis has no wheel for this platform")


def pattern_of(graph, order=None):
    return Symbolic(graph, minimum_degree(graph, Clock())[0] if order is None else order, Clock())


@given(RANDOM)
def test_the_order_is_a_permutation_whose_fill_is_counted_right(rng):
    system = System(rng)
    order, _ = minimum_degree(system.graph, Clock())
    assert sorted(order) == list(range(len(system.K)))
    filled = system.K[np.ix_(order, order)] != 0
    for k in range(len(filled)):
        filled[k:, k:] |= np.outer(filled[k:, k], filled[k:, k])
    counts, pattern = np.tril(filled, -1).sum(axis=0), pattern_of(system.graph, order)
    assert (pattern.entries, pattern.flops) == (counts.sum(), counts @ counts)


@given(RANDOM)
def test_separable_variables_first_leave_the_normal_equations(rng):
    system = System(rng, separable=True)
    first = (np.arange(len(system.K)) < system.n).astype(np.int8)
    order, _ = minimum_degree(system.graph, Clock(), first)
    assert sorted(order) == list(range(len(first)))
    position, (rows, columns) = np.argsort(order), system.K[system.n :, : system.n].nonzero()
    assert (position[columns] < position[system.n + rows]).all()


@given(RANDOM)
def test_a_tree_has_no_fill(rng):
    size = rng.integers(2, 300)
    names, parents = rng.permutation(size), rng.integers(0, np.arange(1, size))
    edges = sp.coo_array((np.ones(size - 1), (names[1:], names[parents])), shape=(size, size))
    assert pattern_of(graph_of(edges + edges.T)).entries == size - 1


def test_a_dense_node_comes_last():
    arrow = sp.lil_array(grid(2000, 1))
    arrow[0, :] = arrow[:, 0] = 1
    assert pattern_of(graph_of(arrow)).entries <= 2 * 2000


def test_a_grid_fills_far_less_than_its_band():
    graph = graph_of(grid(60, 2))
    order, flops = minimum_degree(graph, Clock())
    pattern = pattern_of(graph, order)
    assert pattern.entries < 60**3 / 3
    assert pattern.flops / 2 < flops < 2 * pattern.flops
    assert minimum_degree(graph, Clock(), None, flops / 10)[0] is None


def test_a_few_long_nodes_come_last():
    rng = np.random.default_rng(0)
    features = sp.csc_array(rng.random((3000, 20)) < 0.1, dtype=float)
    graph = graph_of(sp.block_array([[None, features], [features.T, None]]))
    assert set(minimum_degree(graph, Clock())[0][-20:]) == set(range(3000, 3020))


@needs_metis
def test_dissection_beats_minimum_degree_on_a_cube():
    graph = graph_of(grid(20, 3))
    order = nested_dissection(graph, np.zeros(graph.columns, np.int8), Clock())
    assert sorted(order) == list(range(graph.columns))
    assert pattern_of(graph, order).flops < 0.7 * minimum_degree(graph, Clock())[1]


def test_the_time_limit_ends_minimum_degree():
    with pytest.raises(OutOfTime):
        minimum_degree(graph_of(grid(35, 3)), Clock(0.0))


@needs_metis
def test_the_time_limit_ends_dissection():
    graph = graph_of(grid(35, 3))
    with pytest.raises(OutOfTime):
        nested_dissection(graph, np.zeros(graph.columns, np.int8), Clock(0.0))


def test_without_a_python_to_run_metis_there_is_no_dissection(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.executable", str(tmp_path / "none"))
    assert nested_dissection(graph_of(grid(5, 2)), np.zeros(25, np.int8), Clock()) is None


@pytest.mark.parametrize("lack", ["frozen", "no pymetis"])
def test_no_process_is_started_where_metis_cannot_run(monkeypatch, lack):
    if lack == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    else:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("a process was started"))
    assert nested_dissection(graph_of(grid(5, 2)), np.zeros(25, np.int8), Clock()) is None


def test_a_factor_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    assert memory.memory_limit() > memory.SURELY_FITS
    monkeypatch.setattr(memory, "SURELY_FITS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 10_000)
    with pytest.raises(MemoryError, match=r"has [\d,]+ entries and needs \S+ GB, but there are 1e-05 GB"):
        solver.solve(
            solver.Problem(solver.Quadratic(grid(30, 2), np.ones(900)), lo=-1), method="npasa-scaled"
        )
