import numpy as np
from hypothesis import given, settings

from solver.clock import Clock
from solver.linalg.double_double_ldl import DoubleDoubleLDL
from solver.linalg.ordering import minimum_degree
from solver.linalg.symbolic import Supernodes
from tests.solver.linalg.kkt_systems import RANDOM, System, built_in, graph_of


def precise(graph, order):
    return DoubleDoubleLDL(graph, Supernodes(graph, order, Clock()), Clock())


@settings(max_examples=40)
@given(RANDOM)
def test_it_solves_on_any_subset(rng):
    system = System(rng)
    factor = precise(system.graph, minimum_degree(system.graph, Clock())[0])
    for _ in range(2):
        system.present = rng.permutation(system.present)
        system.factorize(factor)
        system.assert_solved_by(factor, accuracy=1e-12)


@settings(max_examples=20)
@given(RANDOM)
def test_it_keeps_the_pivots_that_doubles_lose(rng):
    """Ten variables have next to no curvature, so the others' part of the normal equations is under 1e-18."""
    A, order, present = rng.normal(size=(20, 40)), np.arange(60, dtype=np.int32), np.ones(60, np.int8)
    diagonal = np.r_[np.full(10, 1e-18), np.ones(30), np.zeros(20)]
    K = np.block([[np.zeros((40, 40)), A.T], [A, np.zeros((20, 20))]]) + np.diag(diagonal)
    b, errors = rng.normal(size=60), []
    for factor in (built_in(graph_of(K), order), precise(graph_of(K), order)):
        factor.factorize(diagonal, present, 40, True)
        errors.append(np.abs(K @ factor.solve(b) - b).max())
    assert errors[0] > 1e-3 and errors[1] < 1e-10
