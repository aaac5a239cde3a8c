"""pasa in the solver factory of pyomo.contrib.solver."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError, NoSolutionError

import pasa
from pasa.pyomo_backend.interface import CONDITIONS

ANY_ENDING = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


@pytest.fixture
def factory():
    pasa.register_with_pyomo()
    return SolverFactory("pasa")


@pytest.fixture
def m():
    """The solution is (2, 3)."""
    m = pyo.ConcreteModel(name="a.b/c")
    m.x = pyo.Var([1, 2], bounds=(0, 3), initialize=1)
    m.utility = pyo.Objective(expr=pyo.log(m.x[1]) + 4 * pyo.log(m.x[2]), sense=pyo.maximize)
    m.budget = pyo.Constraint(expr=m.x[1] + m.x[2] == 5)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("is_scaled", [False, True])
def test_values_duals_and_reduced_costs(factory, m, is_scaled):
    if is_scaled:
        m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.scaling_factor.update([(m.utility, 10), (m.budget, 4), (m.x[2], 0.5)])
    results = factory.solve(m)
    assert factory.available() and pyo.check_optimal_termination(results)
    assert [m.x[1].value, m.x[2].value, m.dual[m.budget], m.rc[m.x[2]]] == pytest.approx([2, 3, 1 / 2, 5 / 6])
    assert results.incumbent_objective == pytest.approx(pyo.log(2 * 3**4))
    assert ".".join(map(str, results.solver_version)) == pasa.__version__


def test_the_solution_can_be_left_in_its_loader(factory, m):
    loader = factory.solve(m, load_solutions=False).solution_loader
    assert m.x[1].value == 1 and loader.get_vars()[m.x[1]] == pytest.approx(2)
    assert loader.get_duals()[m.budget] == pytest.approx(0.5)


def test_options_the_log_and_the_files(factory, m, tmp_path):
    stream, folder = io.StringIO(), tmp_path / "new"
    results = factory.solve(
        m, tee=stream, working_dir=folder, threads=1, solver_options={"method": "barrier"}
    )
    assert "method barrier" in stream.getvalue() and results.solver_log == stream.getvalue()
    assert [path.suffix for path in folder.iterdir()] == [".nl"]
    with pytest.raises(ValueError, match="unknown option 'eps'"):
        factory.solve(m, solver_options={"eps": 1})


def test_limits(factory, m):
    assert factory.solve(m, time_limit=1e-9, **ANY_ENDING).termination_condition.name == "maxTimeLimit"
    results = factory.solve(m, solver_options={"max_iter": 0}, **ANY_ENDING)
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.solution_status == SolutionStatus.feasible
    assert set(CONDITIONS) == set(pasa.Status)


def test_an_infeasible_model_names_its_conflict(factory, m):
    m.x[1].setub(1)
    with pytest.raises(NoOptimalSolutionError, match="conflict: row budget"):
        factory.solve(m, symbolic_solver_labels=True)
    results = factory.solve(m, **ANY_ENDING)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert results.solution_status == SolutionStatus.infeasible and results.incumbent_objective is None


def test_models_that_the_writer_settles(factory, m):
    m.x.fix(1)
    assert factory.solve(m, **ANY_ENDING).termination_condition == TerminationCondition.provenInfeasible
    m.x.fix(2.5)
    assert factory.solve(m, **ANY_ENDING).termination_condition == TerminationCondition.emptyModel
    with pytest.raises(NoSolutionError):
        factory.solve(m, raise_exception_on_nonoptimal_result=False)


def test_integers_are_refused_unless_relaxed(factory, m):
    m.x[2].domain = pyo.Integers
    with pytest.raises(IncompatibleModelError, match=r"'x\[2\]' is an integer variable.* the option relax"):
        factory.solve(m, symbolic_solver_labels=True)
    assert pyo.check_optimal_termination(factory.solve(m, solver_options={"relax": True}))


def test_the_older_factory_still_runs_the_command(factory, m):
    assert pyo.SolverFactory("pasa").executable()
    assert pyo.check_optimal_termination(pyo.SolverFactory("pasa_v2").solve(m, options={"tol": 1e-8}))
    assert m.x[1].value == pytest.approx(2)
