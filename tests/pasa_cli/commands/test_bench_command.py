import json
from pathlib import Path

import numpy as np
import pytest

from io_formats import ReadError, read_model
from pasa_cli.bench import peers
from pasa_cli.bench.answer import Answer
from pasa_cli.bench.colouring import ColouredHessian
from pasa_cli.bench.judging import judge, shifted_geometric_mean
from pasa_cli.bench.reference import Known, match_files, read_reference
from pasa_cli.bench.trial import fairest
from pasa_cli.plots import performance_ratios
from solver import Problem, Quadratic
from tests.pasa_cli.cli_models import INFEASIBLE, UNBOUNDED, csv_rows, put, tiny

RIGHT = Answer("optimal", 0.1, np.array([1.0, 0]), np.array([-2.0]), np.array([0.0, 4]))
CURVED = {
    "variables": {"x": {"size": 6, "lower": 0.1, "start": 1}},
    "maximize": "sum(log(x))",
    "subject_to": {"ball": "sum(x^2) + x[0]*x[5] <= 6", "line": "x[1] + 2*x[2] <= 2"},
}


def test_methods_and_peers_side_by_side(pasa):
    put("m/tiny.qps", tiny()), put("m/none.mps", INFEASIBLE), put("m/misquoted.qps", tiny())
    put("m/known.csv", "name,status,objective\ntiny,optimal,-3\nnone,infeasible,\nmisquoted,optimal,-3.5\n")
    flags = ["--reference", "m/known.csv", "--csv", "runs.csv", "--plot", "profile.svg"]
    ran = pasa("bench", "m", "--method", "pasa,npasa", "--against", "clarabel", *flags)
    solvers = ["pasa:pasa", "pasa:npasa", "clarabel"]
    assert ran.code == 1
    assert [line.split()[:5] for line in ran.out.splitlines()[1:]] == [
        [s, "3", "2", "0", "1"] for s in solvers
    ]
    rows = csv_rows(Path("runs.csv").read_text())
    assert len(rows) == 9 and {row["file"] for row in rows if row["verdict"] == "false"} == {
        "m/misquoted.qps"
    }
    assert all(name in Path("profile.svg").read_text() for name in solvers)


def test_a_missing_solver_gets_its_install_command(pasa, monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    ran = pasa("bench", put("m.qps", tiny()), "--against", "ipopt")
    assert ran.code == 2 and "pip install casadi" in ran.err
    assert "clarabel" in pasa("bench", "m.qps", "--against", "klarabel").err


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("name", ["piqp", "highs", "ipopt", "clarabel", "osqp"])
def test_each_peers_duals_are_turned_into_ours(name, sense):
    """One constraint of each kind binds, and the last row is free."""
    f = Quadratic(sense * np.eye(6), -sense * np.array([3.0, -3, 3, -3, 3, 3]))
    rows = np.eye(6)[[0, 1, 2, 3]], [-1, -1, 1, -np.inf], [1, np.inf, 1, np.inf]
    lo, hi = [-np.inf, -np.inf, -np.inf, -1, 0, 1], [np.inf, np.inf, np.inf, np.inf, 1, 1]
    answer = peers.peer(name)(Problem(f, *rows, lo, hi, maximize=sense < 0), 1e-8, 30)()
    assert answer.status == "optimal"
    assert sense * answer.row_duals == pytest.approx([-2, 2, -2, 0], abs=1e-5)
    assert sense * answer.bound_duals == pytest.approx([0, 0, 0, 2, -2, -2], abs=1e-5)


def test_ipopt_gets_exact_derivatives_of_a_nonlinear_model(tmp_path):
    problem = read_model(put(tmp_path / "m.json", json.dumps(CURVED)))
    answer = peers.peer("ipopt")(problem, 1e-9, 30)()
    assert judge(problem, answer, Known(), 1e-7, 30)["verdict"] == "solved" and answer.iterations < 20

    hessian = ColouredHessian(problem.nonlinear.function, problem.x0, problem.lo, problem.hi)
    expected = 2 * np.eye(6) + np.eye(6, k=5) + np.eye(6, k=-5)
    matrix = hessian.pattern.with_data(hessian.entries(problem.x0, np.array([3.0])))
    assert matrix.to_scipy().toarray() == pytest.approx(3 * expected) and len(hessian.seeds) == 2


@pytest.mark.parametrize(
    ("answer", "known", "verdict"),
    [
        (RIGHT, Known(), "solved"),
        (RIGHT._replace(x=np.array([0.9, 0])), Known(), "false"),
        (RIGHT._replace(seconds=31), Known(), "failed"),
        (RIGHT._replace(status="stalled"), Known(), "failed"),
        (RIGHT, Known("optimal", -3.000001), "solved"),
        (RIGHT, Known("optimal", -3.001), "false"),
        (RIGHT, Known("optimal", -3.001, convex=False), "higher"),
        (RIGHT, Known("optimal", -2, convex=False), "solved"),
        (RIGHT, Known("infeasible"), "false"),
        (Answer("infeasible", 0.1), Known("optimal"), "false"),
        (Answer("infeasible", 0.1), Known("infeasible"), "solved"),
        (Answer("infeasible", 0.1), Known(), "failed"),
        (Answer("unbounded", 0.1), Known("optimal", convex=False), "failed"),
    ],
)
def test_verdicts(tmp_path, answer, known, verdict):
    assert judge(read_model(put(tmp_path / "m", tiny())), answer, known, 1e-6, 30)["verdict"] == verdict


def test_a_certificate_needs_no_reference(tmp_path):
    answer = Answer("infeasible", 0.1, certificate=np.array([-1.0, 1]))
    assert (
        judge(read_model(put(tmp_path / "m", INFEASIBLE)), answer, Known(), 1e-6, 30)["verdict"] == "solved"
    )


def test_an_option_that_does_not_suit_a_model_fails_its_run_alone(pasa):
    put("m/none.mps", INFEASIBLE), put("m/tiny.qps", tiny())
    rows = csv_rows(pasa("bench", "m", "--vertex", "--starts", 2, "--csv", "-").out)
    assert [row["status"] for row in rows] == ["infeasible", "unsupported"]


def test_our_certificate_confirms_a_peers_claim(pasa):
    put("m/none.mps", INFEASIBLE), put("m/ray.mps", UNBOUNDED)
    assert pasa("bench", "m", "--against", "highs").out.splitlines()[2].split()[:3] == ["highs", "2", "2"]


@pytest.mark.parametrize(
    ("verdicts", "chosen"),
    [
        ({1: "solved"}, 1),
        ({1: "false", 10: "failed", 1e2: "higher"}, 1e2),
        (dict.fromkeys((1, 10, 1e2, 1e4, 1e6), "false"), 1e6),
        (dict.fromkeys((1, 10, 1e2), "failed"), 1e2),
    ],
)
def test_a_peer_gets_the_tolerance_that_serves_it_best(verdicts, chosen):
    assert fairest(lambda by: {"verdict": verdicts[by], "seconds": 1, "by": by}, 30)["by"] == chosen


def test_the_mean_and_the_profile():
    assert shifted_geometric_mean([0.0, 0.99]) == pytest.approx(0.09)
    ratios = performance_ratios(np.array([[1, 6, np.inf], [2, 2, np.inf], [np.inf, 3, np.inf]]))
    assert ratios.tolist() == [[1, 3, np.inf], [2, 1, np.inf], [np.inf, 1.5, np.inf]]


@pytest.mark.parametrize(
    "content",
    [
        b"name,status,objective\nna\xc3\xafve,optimal,-1234.5\nb,infeasible,\n",
        "Known;;\r\n\r\nName;Objective; Status\r\nnaïve;-1234,5;Optimal\r\n;;\r\nb;;infeasible".encode(
            "cp1252"
        ),
        'NAME\tobjective\tstatus\nnaïve.mps\t−1.2345E+03\t\n"B"\tNA\tinfeasible\n'.encode("utf-16"),
    ],
)
def test_the_reference_as_spreadsheets_save_it(tmp_path, content):
    reference = read_reference(str(put(tmp_path / "r.csv", content)))
    assert match_files(reference, ["a/naïve.mps", "b.QPS.gz", "c.lp"]) == {
        "a/naïve.mps": Known("optimal", -1234.5),
        "b.QPS.gz": Known("infeasible"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;objective\na;1.234\n", "line 2: the objective '1.234' is ambiguous"),
        ('name,objective\na,"1,234"\n', "line 2: the objective '1,234' is ambiguous"),
        ("name,objective\na,1,5\n", "line 2: more cells than columns"),
        ("name,objective\na,1\na,2\n", "line 3: 'a' is given twice"),
        ("name,status\na,solved\n", "line 2: the status 'solved'"),
        ("name,value\na,1\n", "no column status"),
    ],
)
def test_an_unclear_reference_is_refused(tmp_path, text, message):
    with pytest.raises(ReadError, match=message):
        read_reference(str(put(tmp_path / "r.csv", text)))
