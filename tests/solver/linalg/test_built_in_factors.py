import numpy as np
import pytest
from hypothesis import given, settings

from solver.clock import Clock, OutOfTime
from tests.solver.linalg.kkt_systems import RANDOM, System, built_in, graph_of, grid

FEW = settings(max_examples=40)


def factored(rng):
    system = System(rng)
    system.factorize(factor := built_in(system.graph))
    return system, factor


@FEW
@given(RANDOM)
def test_one_factor_serves_any_subset_and_new_values(rng):
    system, factor = factored(rng)
    system.assert_solved_by(factor)
    system.present = rng.permutation(system.present)
    system.K /= 2
    system.graph.data[:] /= 2
    factor.load_values()
    system.factorize(factor)
    system.assert_solved_by(factor)
    assert factor.repaired == 0


@FEW
@given(RANDOM)
def test_any_order_will_do(rng):
    system = System(rng)
    factor = built_in(system.graph, rng.permutation(len(system.K)).astype(np.int32))
    system.factorize(factor)
    system.assert_solved_by(factor)


@FEW
@given(RANDOM)
def test_the_inertia_of_an_indefinite_hessian(rng):
    system = System(rng)
    system.K[np.diag_indices(system.n)] -= rng.uniform(0, 4, system.n)
    system.factorize(factor := built_in(system.graph), trust_signs=False)
    system.assert_solved_by(factor, accuracy=1e-6)


@FEW
@given(RANDOM)
def test_nodes_come_and_go(rng):
    system, factor = factored(rng)
    for node in rng.integers(0, len(system.K), 12):
        assert 0 < factor.change_cost(node) < np.inf
        system.present[node] ^= 1
        assert (
            factor.add_node(node, system.K[node, node]) if system.present[node] else factor.delete_node(node)
        )
    system.assert_solved_by(factor, accuracy=1e-8)


@FEW
@given(RANDOM)
def test_a_downdate_undoes_an_update(rng):
    system, factor = factored(rng)
    v, neighbours = np.zeros(len(system.K)), np.argwhere(system.K[: system.n, : system.n])
    v[rng.choice(neighbours)] = rng.normal(size=2)
    for alpha in (3.0, -3.0):
        assert factor.update(v, alpha)
        system.K += alpha * np.outer(v, v)
        system.assert_solved_by(factor, accuracy=1e-8)


def test_a_downdate_to_a_singular_matrix_is_refused():
    factor = built_in(graph_of(np.ones((2, 2))))
    factor.factorize(np.array([2.0, 1.0]), np.ones(2, np.int8), 2, True)
    assert not factor.update(np.array([1.0, 0.0]), -1.0)


def test_the_pivot_of_a_repeated_row_is_repaired():
    K = np.array([[1.0, 0, 1, 1], [0, 1, 2, 2], [1, 2, 0, 0], [1, 2, 0, 0]])
    factor = built_in(graph_of(K), np.arange(4, dtype=np.int32))
    factor.factorize(K.diagonal().copy(), np.ones(4, np.int8), 2, True)
    assert (factor.repaired, factor.negative) == (1, 2)
    b = K @ [1.0, 2, 3, 4]
    assert K @ factor.solve(b) == pytest.approx(b)


def test_a_long_factorization_minds_the_clock():
    graph = graph_of(grid(40, 2))
    factor = built_in(graph, np.arange(1600, dtype=np.int32), Clock(-1.0))
    with pytest.raises(OutOfTime):
        factor.factorize(np.full(1600, 4.0), np.ones(1600, np.int8), 1600, True)
