"""The factor's large supernodes and its threads, against SciPy's LU."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from solver.clock import Clock, OutOfTime
from solver.linalg.double_double_ldl import DoubleDoubleLDL
from solver.linalg.kkt_graph import condensed_graph
from solver.linalg.ordering import minimum_degree
from solver.linalg.sliced import Sliced
from solver.linalg.symbolic import Supernodes
from tests.solver.linalg.kkt_systems import built_in, graph_of, grid, sparse


def saddle_point(A, rng):
    m, n = A.shape
    return sp.csc_array(sp.bmat([[sp.diags(rng.uniform(1, 2, n)), A.T], [A, -sp.eye(m)]])), n


def transport(side):
    return sp.vstack([sp.kron(sp.eye(side), np.ones((1, side))), sp.kron(np.ones((1, side)), sp.eye(side))])


SYSTEMS = {
    "mesh": lambda rng: (grid(17, 3), 17**3),
    "forest": lambda rng: (sp.csc_array(sp.block_diag([grid(11, 3)] * 5)), 5 * 11**3),
    "long columns": lambda rng: saddle_point(sp.random(600, 1500, 0.03, random_state=1), rng),
    "siblings": lambda rng: saddle_point(transport(260), rng),
}


def solved(K, n, threads, present=None):
    factor = built_in(graph_of(K), clock=Clock(threads=threads))
    factor.factorize(
        K.diagonal().copy(), np.ones(K.shape[0], np.int8) if present is None else present, n, True
    )
    return factor, factor.solve(np.cos(np.arange(K.shape[0])))


@pytest.mark.parametrize("threads", [1, 2, 5, 16])
@pytest.mark.parametrize("name", SYSTEMS)
def test_it_solves_on_any_subset_and_repeats_bit_for_bit(name, threads):
    K, n = SYSTEMS[name](rng := np.random.default_rng(0))
    on = rng.random(K.shape[0]) < 0.9
    (factor, x), (_, again) = (solved(K, n, threads, on.view(np.int8)) for _ in range(2))
    assert factor.pattern.supernode_count < factor.pattern.panel_count
    assert abs((K @ x - np.cos(np.arange(len(x))))[on]).max() < 1e-10 and not x[~on].any()
    assert factor.negative == np.count_nonzero(on[n:]) and (x == again).all()


@pytest.mark.parametrize("name", SYSTEMS)
def test_nodes_come_and_go_in_large_supernodes(name):
    K, n = SYSTEMS[name](rng := np.random.default_rng(0))
    (factor, x), b = solved(K, n, 2), np.cos(np.arange(K.shape[0]))
    nodes, on = rng.choice(len(b), 12, replace=False), np.ones(len(b), bool)
    on[nodes] = False
    assert all(factor.delete_node(node) for node in nodes)
    assert abs((K @ factor.solve(b) - b)[on]).max() < 1e-9
    assert all(factor.add_node(node, K[node, node]) for node in nodes)
    assert np.allclose(factor.solve(b), x, atol=1e-9)


def test_solves_side_by_side_share_the_pool_and_get_the_same_bits():
    K = grid(17, 3)
    with ThreadPoolExecutor(3) as threads:
        answers = list(threads.map(lambda _: solved(K, 17**3, 3)[1], range(6)))
    assert (
        np.allclose(answers[0], spsolve(K, np.cos(np.arange(17**3))))
        and (np.diff(answers, axis=0) == 0).all()
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_the_child_of_a_fork_gets_threads_of_its_own():
    K = grid(17, 3)
    x = solved(K, 17**3, 2)[1]
    if (child := os.fork()) == 0:
        os._exit(0 if (solved(K, 17**3, 2)[1] == x).all() else 1)
    assert os.waitpid(child, 0)[1] == 0


def test_the_time_limit_ends_a_threaded_factorization_and_frees_the_pool():
    K = grid(17, 3)
    factor = built_in(graph_of(K), clock=(clock := Clock(-1.0, threads=2)))
    arguments = K.diagonal().copy(), np.ones(17**3, np.int8), 17**3, True
    with pytest.raises(OutOfTime):
        factor.factorize(*arguments)
    clock.limit = np.inf
    factor.factorize(*arguments)
    assert (factor.solve(np.cos(np.arange(17**3))) == solved(K, 17**3, 2)[1]).all()


def test_a_nearly_dense_graph_is_still_ordered():
    K, n = saddle_point(transport(150), np.random.default_rng(0))
    order, _ = minimum_degree(graph_of(K), Clock(), (np.arange(K.shape[0]) < n).view(np.int8))
    assert sorted(order) == list(range(K.shape[0]))


def test_the_condensed_graph_is_that_of_the_normal_equations():
    A = sp.random(40, 90, 0.05, random_state=0)
    graph, rest = graph_of(saddle_point(A, np.random.default_rng(0))[0]), np.arange(90, 130, dtype=np.int32)
    starts, indices = np.split(condensed_graph(graph, rest, np.inf, Clock()), [41])
    found = sp.csc_array((np.ones(len(indices)), indices, starts), (40, 40)).toarray()
    assert (found == ((A @ A.T).toarray() != 0) * (1 - np.eye(40))).all()
    assert condensed_graph(graph, rest, len(indices) - 1, Clock()) is None


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (7, 1), (30, 1027), (9000, 6)])
def test_the_sliced_product_is_the_plain_one(shape):
    rng = np.random.default_rng(0)
    A, y = rng.normal(size=shape) * (rng.random(shape) < rng.random(shape[1])), rng.normal(size=shape[0])
    assert np.allclose(Sliced(sparse(A)).tdot(y), y @ A)


@pytest.mark.parametrize("name", ["mesh", "long columns"])
def test_the_double_double_factor_does_not_depend_on_its_threads(name):
    K, n = SYSTEMS[name](rng := np.random.default_rng(0))
    graph, on, b, answers = graph_of(K), rng.random(K.shape[0]) < 0.9, rng.normal(size=K.shape[0]), []
    for threads in (1, 3):
        pattern = Supernodes(graph, minimum_degree(graph, Clock())[0], Clock())
        factor = DoubleDoubleLDL(graph, pattern, Clock(threads=threads))
        factor.factorize(K.diagonal().copy(), on.view(np.int8), n, True)
        answers.append(factor.solve(b))
    assert abs((K @ answers[0] - b)[on]).max() < 1e-13 and (answers[0] == answers[1]).all()
