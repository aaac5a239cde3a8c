import json
from pathlib import Path

import highspy
import pytest

from tests.pasa_cli.cli_models import INFEASIBLE, UNBOUNDED, put, tiny

RIGHT = {"status": "optimal", "x": {"x": 1, "y": 0}, "bound_duals": {"y": 4}, "row_duals": {"cap": -2}}


@pytest.fixture
def verify(pasa):
    def run(model, solution, *flags):
        text = solution if isinstance(solution, str) else json.dumps(solution)
        return pasa("check", put("model", model), put("solution", text), *flags)

    return run


@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize("model", [tiny(), INFEASIBLE, UNBOUNDED], ids=["optimal", "infeasible", "unbounded"])
def test_our_own_answers_hold(pasa, verify, model, flags):
    ran = verify(model, pasa("solve", put("model", model), *flags).out)
    assert ran.code == 0 and ran.out.splitlines()[-1].startswith("holds")


def test_what_is_null_in_json_is_null_in_text(pasa, verify):
    text = pasa("solve", put("model", INFEASIBLE)).out
    facts = dict(line.split() for line in text.splitlines() if len(line.split()) == 2)
    assert [facts[key] for key in ("objective", "dual", "gap")] == ["null"] * 3 and "nan" not in text
    assert verify(INFEASIBLE, text).code == 0


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"x": {"x": 1.5, "y": 0}}, "the primal residual exceeds 1e-06 at row cap"),
        ({"x": {"x": 1, "y": -1}}, "the primal residual exceeds 1e-06 at variable y"),
        ({"bound_duals": {"y": 5}}, "the dual residual exceeds 1e-06 at variable y"),
        ({"x": {"x": 0.5, "y": 0}, "row_duals": {"cap": -3}, "bound_duals": {"y": 5}}, "gap residual"),
        ({"x": {"x": 1}}, "no finite value for variable y"),
        ({"x": {"x": None, "y": 0}}, "no finite value for variable x"),
        ({"objective": -4}, "gives the objective as -4"),
        ({"status": "infeasible"}, "no certificate"),
        ({"status": "infeasible", "certificate": {"rows": {"cap": -1}}}, "do not prove"),
        ({"status": "unbounded"}, "no ray"),
        ({"status": "unbounded", "certificate": {"direction": {"x": 1}}}, "does not prove"),
    ],
)
def test_a_wrong_answer_fails_with_its_place(verify, change, reason):
    assert verify(tiny(), RIGHT).code == 0
    ran = verify(tiny(), RIGHT | change)
    assert ran.code == 1 and reason in ran.out.splitlines()[-1]


def test_the_tolerance_is_the_users(verify):
    near = RIGHT | {"x": {"x": 1.0001, "y": 0}}
    assert (verify(tiny(), near).code, verify(tiny(), near, "--tol", "1e-3").code) == (1, 0)


def test_without_duals_only_feasibility_is_checked(verify):
    ran = verify(tiny(), "# Objective value = 0\nx 0\ny 0\nslack 1\n")
    assert ran.code == 0 and "optimality is not checked" in ran.out and "'slack'" in ran.err
    assert verify(tiny(), "x 2\ny 0\n").code == 1


@pytest.mark.parametrize("sense", ["", "OBJSENSE\n MAX\n"])
def test_a_file_that_highs_wrote(pasa, sense):
    lp = tiny().replace("ROWS", sense + "ROWS").partition("QUADOBJ")[0] + "ENDATA\n"
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(put("m.mps", lp)))
    highs.run()
    highs.writeSolution("m.sol", 0)
    ran = pasa("check", "m.mps", Path("m.sol"))
    assert ran.code == 0 and "optimality conditions are met" in ran.out


def test_a_point_that_only_a_heavy_term_lets_pass_is_refuted(pasa, tmp_path):
    model = {"variables": {"x": {}, "t": {"lower": 1}}, "minimize": "exp(x) - 2 * x + 1e9 * t"}
    solution = {"x": {"x": 0.3, "t": 1}, "bound_duals": {"x": 0, "t": 1e9}, "row_duals": {}}
    (tmp_path / "heavy.json").write_text(json.dumps(model))
    (tmp_path / "answer.json").write_text(json.dumps(solution))
    ran = pasa("check", "heavy.json", "answer.json")
    assert ran.code == 1 and "a feasible point has a better objective" in " ".join(ran.out.split())
