"""`pasa STUB -AMPL`, called by the real Pyomo and by hand."""

import signal
import subprocess
from pathlib import Path

import casadi
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.opt import ReaderFactory

from io_formats.solutions.ampl import CODES
from solver import Status
from solver.options import OPTIONS

Ending = pyo.TerminationCondition


@pytest.fixture
def factory():
    return pyo.SolverFactory("pasa")


def with_suffixes(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for side in "LU":
        model.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    return model


def small(sense=pyo.minimize, floor=3):
    """The solution is (0, 1, 2, 1), with x₀ on its lower bound and x₁ on its upper."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=lambda m, j: (0, 1 if j == 1 else 5))
    m.f = pyo.Objective(
        expr=int(sense) * sum((m.x[j] - t) ** 2 for j, t in enumerate([-3, 4, 1, 2])), sense=sense
    )
    m.floor = pyo.Constraint(expr=m.x[0] + m.x[1] + m.x[2] >= floor)
    m.cap = pyo.Constraint(expr=m.x[3] - m.x[0] / 4 <= 1)
    m.slack = pyo.Constraint(expr=pyo.inequality(-9, m.x[2] + m.x[3], 9))
    return with_suffixes(m)


def entropy(n=20):
    m = pyo.ConcreteModel()
    m.p = pyo.Var(range(n), bounds=(1e-9, 0.2), initialize=1 / n)
    m.term = pyo.Expression(range(n), rule=lambda m, j: m.p[j] * pyo.log(m.p[j]))
    m.f = pyo.Objective(expr=-sum(m.term.values()), sense=pyo.maximize)
    m.total = pyo.Constraint(expr=sum(m.p.values()) == 1)
    m.mean = pyo.Constraint(expr=sum(j * m.p[j] for j in range(n)) <= 3)
    return with_suffixes(m)


def values(variables):
    return [variable.value for variable in variables.values()]


def iterations(results):
    return int(results.solver.message.rpartition("iterations ")[2])


@pytest.fixture
def stub(tmp_path, monkeypatch):
    monkeypatch.delenv("pasa_options", raising=False)
    small().write(str(tmp_path / "a.pyomo.nl"))
    return tmp_path / "a.pyomo"


def answer(stub):
    return Path(f"{stub}.sol").read_text().splitlines()


# Pyomo


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_duals_and_bound_multipliers(factory, sense):
    m, sign = small(sense), int(sense)
    assert factory.available() and pyo.check_optimal_termination(factory.solve(m))
    assert values(m.x) == pytest.approx([0, 1, 2, 1])
    assert [sign * m.dual[row] for row in (m.floor, m.cap, m.slack)] == pytest.approx([2, -2, 0])
    assert [sign * m.ipopt_zL_out[x] for x in m.x.values()] == pytest.approx([3.5, 0, 0, 0])
    assert [sign * m.ipopt_zU_out[x] for x in m.x.values()] == pytest.approx([0, -8, 0, 0])
    assert [sign * m.rc[x] for x in m.x.values()] == pytest.approx([3.5, -8, 0, 0])


def test_ranges_come_as_suffixes(factory):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 5))
    m.f, m.need = pyo.Objective(expr=m.x[0] + 3 * m.x[1]), pyo.Constraint(expr=m.x[0] + m.x[1] >= 2)
    for name in ("sensobjlo", "sensobjhi", "sensrhslo", "sensrhshi"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    factory.solve(m, options={"ranging": 1})
    assert [(m.sensobjlo[x], m.sensobjhi[x]) for x in m.x.values()] == [(0, 3), (1, 1e100)]
    assert (m.sensrhslo[m.need], m.sensrhshi[m.need]) == (0, 5)


def test_a_nonlinear_objective_with_options_and_a_warm_start(factory):
    m = entropy()
    cold = factory.solve(m, options={"method": "npasa", "tol": 1e-10, "presolve": False, "max_iter": 1e3})
    assert pyo.check_optimal_termination(cold) and iterations(cold) > 1
    assert m.p[0].value == 0.2 and m.ipopt_zU_out[m.p[0]] > 0
    assert -pyo.log(m.p[5].value) - 1 == pytest.approx(m.dual[m.total] + 5 * m.dual[m.mean], abs=1e-9)
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    warm = factory.solve(m)
    assert pyo.check_optimal_termination(warm) and iterations(warm) <= 1


def test_nonlinear_rows(factory):
    m = with_suffixes(pyo.ConcreteModel())
    m.x = pyo.Var(range(2), initialize=0.5)
    m.f = pyo.Objective(expr=3 * m.x[0] + 4 * m.x[1], sense=pyo.maximize)
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    assert pyo.check_optimal_termination(factory.solve(m))
    assert [*values(m.x), m.dual[m.disc]] == pytest.approx([0.6, 0.8, 2.5], abs=1e-5)


def test_infeasible(factory):
    results = factory.solve(small(floor=12), load_solutions=False)
    assert results.solver.termination_condition == Ending.infeasible


def test_unbounded(factory):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    m.f = pyo.Objective(expr=m.x[0] + m.x[1], sense=pyo.maximize)
    m.row = pyo.Constraint(expr=m.x[0] - m.x[1] <= 1)
    assert factory.solve(m).solver.termination_condition == Ending.unbounded


def test_a_limit_loads_the_best_point(factory):
    m = entropy()
    results = factory.solve(m, options={"max_iter": 1})
    assert (results.solver.termination_condition, results.solver.id) == (Ending.maxIterations, 400)
    assert pyo.value(m.mean.body) <= 3 + 1e-9


def test_a_failure_is_not_loaded(factory):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, -1))
    m.f = pyo.Objective(expr=pyo.log(m.x))
    results = factory.solve(m, load_solutions=False)
    assert results.solver.id == 501 and "log in the objective" in results.solver.message
    with pytest.raises(ValueError, match="bad status"):
        m.solutions.load_from(results)


def test_integers_are_refused_by_name_unless_relaxed(factory, caplog):
    m = small()
    m.x[2].domain = pyo.Integers
    with pytest.raises(ApplicationError):
        factory.solve(m, symbolic_solver_labels=True)
    assert "'x[2]' is an integer variable" in caplog.text and "relax=1" in caplog.text
    assert pyo.check_optimal_termination(factory.solve(m, options={"relax": True}))


# The protocol by hand


@pytest.mark.parametrize("suffix", ["", ".nl"])
def test_the_layout_of_the_file(pasa, stub, suffix):
    ran = pasa(f"{stub}{suffix}", "-AMPL")
    assert (ran.code, ran.out) == (0, "") and "optimal" in ran.err
    lines = answer(stub)
    assert lines[0].startswith(f"{pasa('-v').out.strip()}: optimal")
    body = lines[lines.index("") + 1 :]
    assert body[:9] == ["Options", "3", "1", "1", "0", "3", "3", "4", "4"]
    assert list(map(float, body[9:16])) == pytest.approx([2, -2, 0, 0, 1, 2, 1])
    assert body[16:19] == ["objno 0 0", "suffix 4 4 13 0 0", "ipopt_zL_out"]
    assert body[23:25] == ["suffix 4 4 13 0 0", "ipopt_zU_out"]
    assert body[29:31] == ["suffix 4 4 3 0 0", "rc"] and len(body) == 35


def test_the_headers_tolerance_is_echoed(pasa, stub):
    model = Path(f"{stub}.nl")
    model.write_text(model.read_text().replace("g3 1 1 0", "g3 1 3 0 0.125", 1))
    assert pasa(stub, "-AMPL").code == 0
    assert "Options 5 1 3 0 3 3 4 4 0.125 " in " ".join(answer(stub))
    assert ReaderFactory("sol")(f"{stub}.sol").solver.termination_condition == Ending.optimal


@pytest.mark.parametrize(
    ("variable", "arguments", "shown"),
    [
        ("method=pasa  tol=1e-7", [], "--method pasa --tol 1e-07"),
        ("method=pasa tol=1e-7", ["method=npasa", "method=npasa"], "--method npasa --tol 1e-07"),
        ("method 'pasa'\nmax_iter = 50 presolve 0", [], "--method pasa --max-iter 50 --no-presolve"),
        ("", ['method="npasa-cg"', "relax", "time_limit=5"], "--method npasa-cg --time-limit 5.0"),
        ("quiet relax", ["quiet=no", "presolve=False", "threads=1"], "--no-presolve --threads 1"),
    ],
)
def test_options_come_from_the_variable_and_then_the_arguments(
    pasa, stub, monkeypatch, variable, arguments, shown
):
    monkeypatch.setenv("pasa_options", variable)
    ran = pasa(stub, "-AMPL", *arguments)
    assert ran.code == 0 and f"options {shown}\n" in ran.err


@pytest.mark.parametrize(
    ("arguments", "is_written", "printed"),
    [
        ("STUB -AMPL wantsol=1", True, []),
        ("STUB -AMPL wantsol=6", True, []),
        ("-s STUB -AMPL", True, []),
        ("-s STUB", True, ["pasa", "objective"]),
        ("STUB.nl -s wantsol=8", True, []),
        ("STUB wantsol=0", False, ["pasa", "objective"]),
        ("STUB wantsol 11", True, ["variable", "x0", "x1", "x2", "x3"]),
        ("STUB.nl tol=1e-8 wantsol=12", False, ["constraint", "c0", "c1", "c2"]),
    ],
)
def test_what_is_written_and_printed(pasa, stub, arguments, is_written, printed):
    ran = pasa(*(word.replace("STUB", str(stub)) for word in arguments.split()))
    assert ran.code == 0 and Path(f"{stub}.sol").exists() == is_written
    assert [line.split()[0] for line in ran.out.splitlines() if line] == printed


def test_the_printed_values(pasa, stub):
    rows = [line.split() for line in pasa(stub, "wantsol=14").out.splitlines()]
    assert [float(row[1]) for row in rows[2:6] + rows[8:]] == pytest.approx([0, 1, 2, 1, 2, -2, 0])


@pytest.mark.parametrize(
    ("objno", "objective", "line"), [(1, 2, "objno 0 0"), (2, 12, "objno 1 0"), (0, 0, "objno -1 0")]
)
def test_objno_picks_the_objective_with_its_sense(pasa, objno, objective, line):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(2, 3))
    m.first, m.second = pyo.Objective(expr=m.x), pyo.Objective(expr=4 * m.x, sense=pyo.maximize)
    m.write("two.nl")
    ran = pasa("two", "-AMPL", f"objno={objno}")
    assert "the first is used" not in ran.err and line in answer("two")
    assert answer("two")[1].startswith(f"objective {objective};")


def test_quiet(pasa, stub):
    assert pasa(stub, "-AMPL", "quiet") == (0, "", "") and "objno 0 0" in answer(stub)


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("maxiter=3", "there is no option 'maxiter'; did you mean 'max_iter'?"),
        ("log=a b", "there is no option 'log'; 'pasa -=' lists"),
        ("tol", "the option tol needs a value"),
        ("tol=", "the option tol needs a value"),
        ("tol=small", "the option tol must be a number above 0, not 'small'"),
        ("tol=nan", "the option tol must be a number above 0"),
        ("max_iter=1.5", "the option max_iter must be a whole number"),
        ("max_iter=inf", "the option max_iter must be a whole number"),
        ("wantsol=16", "the option wantsol must be a sum of some of 1, 2, 4 and 8"),
        ("objno=2", "objno is 2, but the number of objectives is 1"),
        ("objno=-1", "the option objno must be a whole number"),
        ("presolve=2", "the option presolve must be true or false"),
        ("method=simplex", "the option method must be one of auto, "),
    ],
)
def test_a_bad_option_is_refused(pasa, stub, argument, message):
    ran = pasa(stub, "-AMPL", argument)
    assert ran.code == 2 and message in ran.err and not Path(f"{stub}.sol").exists()


def test_other_refusals(pasa, stub):
    m = small()
    m.ball = pyo.Constraint(expr=m.x[0] ** 4 <= 1)
    m.write("ball.nl")
    Path("words.nl").write_text("not a model")
    Path(f"{stub}.sol").mkdir()
    for arguments, message in [
        (["-AMPL"], "the model is missing"),
        (["absent", "-AMPL"], "absent.nl"),
        (["words", "-AMPL"], "words.nl, line 1"),
        (["ball", "-AMPL", "method=pasa"], "use barrier"),
        ([stub, "-AMPL"], "cannot be written"),
    ]:
        ran = pasa(*arguments)
        assert ran.code == 2 and message in ran.err and "method auto" not in ran.err


def test_the_time_limit(pasa):
    entropy().write("slow.nl")
    assert pasa("slow", "-AMPL", "time_limit=1e-9").code == 0 and "objno 0 401" in answer("slow")


def test_an_interrupt_is_answered(launch, tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3000), initialize=-1.2)
    m.f = pyo.Objective(
        expr=sum(1e4 * (m.x[j + 1] - m.x[j] ** 2) ** 2 + (1 - m.x[j]) ** 2 for j in range(2999))
    )
    m.write(str(tmp_path / "long.nl"))
    process = launch("pasa", "long", "-AMPL", "method=pasa", "tol=1e-300", stderr=subprocess.PIPE)
    next(line for line in process.stderr if b"E(x)" in line)
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert process.returncode == 0 and "objno 0 403" in answer(tmp_path / "long")


def test_only_optimal_has_a_code_that_clients_take_for_solved():
    assert set(CODES) == set(Status)
    assert [status for status, code in CODES.items() if code < 200] == [Status.OPTIMAL]


def test_the_list_of_options(pasa):
    ran = pasa("-=")
    names = [line.partition("=")[0] for line in ran.out.splitlines()]
    assert ran.code == 0 and names == [
        *(option.name for option in OPTIONS),
        "relax",
        "quiet",
        "objno",
        "wantsol",
    ]


def test_a_header_with_no_options_is_answered_with_none(pasa, stub):
    source = Path(f"{stub}.nl")
    source.write_text("g\n" + source.read_text().partition("\n")[2])
    assert pasa(stub, "-AMPL").code == 0
    lines = answer(stub)
    assert "Options" not in lines and lines.index("objno 0 0") - lines.index("") == 1 + 3 + 4


def test_casadis_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = casadi.SX.sym("x", 2)
    program = {"x": x, "f": (x[0] - 1) ** 2 + (x[1] - 2) ** 2, "g": x[0] + x[1]}
    found = casadi.nlpsol("s", "ampl", program, {"solver": "pasa"})(lbg=-casadi.inf, ubg=2)
    assert found["x"].full().ravel() == pytest.approx([0.5, 1.5])
