"""The long loops let other threads run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse as sp

import solver


def obstacle(side, seed):
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    load = np.random.default_rng(seed).normal(size=side * side)
    return solver.Problem(solver.Quadratic(sp.kronsum(line, line), load), lo=-0.3, hi=0.3)


def test_solves_side_by_side_have_the_bits_of_solves_in_turn():
    problems = [obstacle(40, seed % 3) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(solver.solve, problems))
    for problem, result in zip(problems, together, strict=True):
        assert result.status == "optimal" and result.x.tobytes() == solver.solve(problem).x.tobytes()
