"""One Problem in several threads, and in another process."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import solver
from io_formats.nl import read_nl
from tests.io_formats.json_model.json_models import read
from tests.io_formats.nl.nl_models import SMALL

pytestmark = pytest.mark.usefixtures("each_form")
solve = partial(solver.solve, max_iter=15)

GOAL = "sum(log(x + arange(4) + 1)) + logdet(eye(4) + reshape(x, 4, 1) * x) / 9"
MODEL = {"variables": {"x": {"size": 4, "lower": 0, "upper": 2, "start": 1}}, "maximize": GOAL}
PROBLEMS = {
    "linear rows": lambda: read({**MODEL, "subject_to": ["sum(x) <= 3"]}),
    "nonlinear rows": lambda: read({**MODEL, "subject_to": ["sum(x ** 4) <= 3"]}),
    "nl": lambda: read_nl(SMALL.encode(), "m.nl", None, relax=True),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_threads_get_the_answer_of_a_loop(kind):
    alone, problem = solve(PROBLEMS[kind]()).x.tolist(), PROBLEMS[kind]()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda _: solve(problem).x.tolist(), range(16))) == [alone] * 16
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_pickled_problem_is_the_same(kind):
    problem = PROBLEMS[kind]()
    before = solve(problem)
    copy, outside = pickle.loads(pickle.dumps(problem)), np.full(problem.n, -9.0)
    assert solve(copy).x.tolist() == before.x.tolist()
    assert copy.objective.explain_failure(outside) == problem.objective.explain_failure(outside)
