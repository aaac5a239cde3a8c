"""The log, as `verbose=True` gives it."""

import logging
import re
import subprocess
import sys

import numpy as np
import pytest
import qpsolvers
from scipy.optimize import minimize, rosen

import solver
from io_formats import read_model
from solver.log.verbose import VerboseLog
from solver.observer import InnerIteration, Task


def inner_rows(lines):
    return [line.split() for line in lines if re.match(r" *\d+\.\d+ ", line)]


@pytest.mark.parametrize("name", ["portfolio.qps", "control.qps", "diet.mps", "dispatch.lp"])
def test_a_convex_model_has_a_row_for_each_inner_iteration(sparse_way, caplog, samples, name):
    problem = read_model(samples / name)
    result, quiet = solver.solve(problem, verbose=True), solver.solve(problem)
    rows = inner_rows(caplog.messages)
    assert [row[0] for row in rows] == [f"1.{k + 1}" for k in range(result.inner_iterations)]
    assert (rows[0][1], rows[-1][1]) == ("interior", "polish") and result.iterations == 1
    assert float(rows[-1][2]) == pytest.approx(result.objective)
    assert (quiet.x == result.x).all() and quiet.inner_iterations == result.inner_iterations
    assert "the factor has" in caplog.text and "projecting" not in caplog.text
    assert all(len(line) <= 80 for line in caplog.messages if line.startswith(" "))


def test_a_small_qp_has_a_row_for_each_dual_step(caplog, samples):
    problem = read_model(samples / "portfolio.qps")
    result, quiet = solver.solve(problem, verbose=True), solver.solve(problem)
    rows = inner_rows(caplog.messages)
    assert [row[:2] for row in rows] == [[f"1.{k + 1}", "dual"] for k in range(result.inner_iterations)]
    assert float(rows[-1][2]) == pytest.approx(result.objective) and (quiet.x == result.x).all()
    assert "goldfarb-idnani solves it" in caplog.text


def test_presolve_and_a_maximum(sparse_way, caplog):
    objective = solver.Quadratic(-1e-9 * np.eye(3), [3e-9, 1e-9, 1e-9], 5e-9)
    problem = solver.Problem(
        objective, [[1, 2, 1], [0, 1, 0]], bu=[2, 5], lo=[0, 0, 1], hi=[9, 9, 1], maximize=True
    )
    result = solver.solve(problem, verbose=True)
    assert "presolve removed 1 variable and 1 row" in caplog.text
    assert float(inner_rows(caplog.messages)[-1][2]) / result.objective == pytest.approx(1)


def test_a_long_polish_is_thinned_and_loses_no_change(caplog):
    log = VerboseLog(solver.Problem(solver.Quadratic(None, [1])))
    for number in range(1, 235):
        log.iterated_inside(InnerIteration(1, number, "polish", Task.MODEL, 1, 0, 0, 0, 0.5, 2, 1, 0.0))
    log.close()
    rows = inner_rows(caplog.messages)
    assert len(rows) < 40 and rows[-1][0] == "1.234"
    assert [sum(int(row[column]) for row in rows) for column in (5, 6)] == [468, -234]


def test_nonlinear_rows_show_their_violation(caplog, samples):
    solver.solve(read_model(samples / "risk-cap.json"), method="sleqp", verbose=True)
    titles = next(line for line in caplog.messages if "violation" in line)
    end = titles.index("violation") + len("violation")
    violations = [float(line[:end].split()[-1]) for line in caplog.messages if re.match(r" +\d+ ", line)]
    assert max(violations) > 1e-6 > violations[-1]


def test_the_starts_are_tallied(caplog):
    solver.solve(solver.Problem(solver.Quadratic([[-2]], [0.5]), lo=-1, hi=1, x0=0.9), starts=9, verbose=True)
    reached = re.findall(r"reached +(\S+) from (\d+) start", caplog.text)
    assert [value for value, _ in reached] == ["-1.5", "-0.5"] and sum(int(n) for _, n in reached) == 9


@pytest.mark.parametrize("verbose", [False, True])
def test_each_client_can_ask_for_it(caplog, verbose):
    caplog.set_level(logging.DEBUG)
    calls = []
    minimize(rosen, [0, 0], method=solver.minimize, callback=calls.append, options={"disp": verbose})
    solver.solve_problem(qpsolvers.Problem(np.eye(2), np.ones(2)), verbose=verbose)
    solver.Solver(solver.Problem(solver.Quadratic([[1]], [1])), verbose=verbose).solve()
    assert calls and sum(line.startswith("optimal: ") for line in caplog.messages) == 3 * verbose
    assert {record.name for record in caplog.records} == ({"pasa"} if verbose else set())


def test_with_no_logging_set_up_it_goes_to_standard_error():
    code = "import sys; from solver import *; solve(Problem(Quadratic([[1]], [1]), name='5%s'), verbose=True)"
    ran = subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'pasa_cli' not in sys.modules"], capture_output=True
    )
    assert (ran.returncode, ran.stdout) == (0, b"") and ran.stderr.startswith(b"5%s: minimize")
