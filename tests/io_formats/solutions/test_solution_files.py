import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from io_formats import ReadError
from io_formats.solutions import tables
from io_formats.solutions.named import in_order
from io_formats.solutions.reading import read_solution
from io_formats.solutions.writing import csv_solution, json_solution, text_solution
from solver import Problem, Quadratic, Result, Status
from solver.checks.residuals import Residuals
from solver.result import Evaluations
from tests.pasa_cli.cli_models import csv_rows, put, text_tables

HIGHS = """Model status
Optimal

# Primal solution values
Feasible
Objective -3
# Columns 2
x 1
y 0
# Rows 1
cap 1

# Dual solution values
Feasible
# Columns 2
x 0
y 4
# Rows 1
cap -2

# Basis
HiGHS_basis_file v2
None
"""
GUROBI = "# Solution for model TINY\n# Objective value = -3.0000e+00\nx 1\ny 0\n"


def answer(names, x, status=Status.OPTIMAL, **bounds):
    n, x = len(names), np.array(x, dtype=float)
    problem = Problem(Quadratic(None, np.ones(n)), np.eye(n), variable_names=names, row_names=names, **bounds)
    effort = Residuals(0.0, np.nan, np.inf), 1, Evaluations(1, 1, 0), 0.5
    return problem, Result(status, "a\nb", "npasa", np.nan, x, -x, x, x / 3, *effort)


@pytest.mark.parametrize("layout", [json_solution, text_solution])
@settings(max_examples=60)
@given(
    st.dictionaries(
        st.text(st.characters() | st.sampled_from(' \\#"\x1b\x9b\n\u202e')), st.floats(allow_infinity=False)
    )
)
def test_any_name_and_number_reads_back_exactly(tmp_path_factory, layout, values):
    names = list(values)
    problem, result = answer(names, list(values.values()))
    text = "".join(layout(problem, result))
    assert not set(text) & set("\x1b\x9b\u202e")
    back = read_solution(put(tmp_path_factory.getbasetemp() / "solution", text))
    assert list(back.x) == names
    np.testing.assert_array_equal(in_order(back.x, names), result.x)
    np.testing.assert_array_equal(in_order(back.bound_duals, names), result.bound_duals)
    np.testing.assert_array_equal(in_order(back.row_duals, names), result.row_duals)


def test_long_vectors_join_up_across_chunks(monkeypatch):
    solved = answer(list("abcde"), [1, np.inf, 3, np.nan, 5])
    whole = ["".join(layout(*solved)) for layout in (json_solution, text_solution, csv_solution)]
    monkeypatch.setattr(tables, "CHUNK", 2)
    assert ["".join(layout(*solved)) for layout in (json_solution, text_solution, csv_solution)] == whole
    assert json.loads(whole[0])["x"] == {"a": 1, "b": None, "c": 3, "d": None, "e": 5}


def test_the_bound_column():
    lo, hi = [0, 0, 0, 2, 0, -np.inf], [1, 1, 1, 2, 1, np.inf]
    solved = answer(list("abcdef"), [0, 1, 1e-12, 2, 3, 0], Status.TIME_LIMIT, lo=lo, hi=hi, bl=lo, bu=hi)
    table = text_tables("".join(text_solution(*solved)))
    assert [table["variable", name][2] for name in "abcdef"] == [
        "lower",
        "upper",
        "-",
        "fixed",
        "violated",
        "-",
    ]
    assert table["row", "c"][2] == "lower"  # a row need only hold to rounding


@pytest.mark.parametrize("layout", [json_solution, text_solution])
@pytest.mark.parametrize(("status", "field"), [("infeasible", "multipliers"), ("unbounded", "direction")])
def test_certificates_read_back(tmp_path, layout, status, field):
    problem, result = answer(["a", "b c"], [1, 2], Status(status))
    text = "".join(layout(problem, replace(result, certificate=np.array([0.1, -1]))))
    back = read_solution(put(tmp_path / "s", text))
    assert (back.status, getattr(back, field)) == (status, {"a": 0.1, "b c": -1})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \n\n"])
def test_other_solvers_layouts_however_they_are_saved(tmp_path, encoding, newline):
    def read(text):
        return read_solution(
            put(tmp_path / "s", text.replace("\nx ", "\né ").replace("\n", newline).encode(encoding))
        )

    highs, gurobi = read(HIGHS), read(GUROBI)
    assert highs.x == gurobi.x == {"é": 1, "y": 0} and highs.objective == gurobi.objective == -3
    assert (highs.status, highs.bound_duals, highs.row_duals) == ("optimal", {"é": 0, "y": 4}, {"cap": -2})
    assert gurobi.row_duals is None and gurobi.bound_duals is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no values"),
        ("x 1\ny 1,5\n", "line 2: '1,5' is not a number; write decimals with a point"),
        ("x 1_0\n", "line 1: '1_0' is not a number"),
        ("x 1\n\nx 2\n", "line 3: 'x' is given twice"),
        ("NAME m\nROWS\n", "expected pasa's JSON, text or CSV"),
        (HIGHS[: HIGHS.index("y 0")], "line 7: 2 values are announced, but the file ends after 1"),
        (HIGHS.replace("# Dual solution values", ""), "line 15: expected '# Primal solution values' or"),
        ("status optimal\nvariable x 1\n", "line 2: 'variable' must be followed by"),
        ('{"x": {"a": 1,}}', "line 1, column"),
        ('{"x": {"a": 1, "a": 2}}', '"a" is given twice'),
        ('{"x": {"a": true}}', 'the value of "a" is not a number'),
        ('{"x": [1]}', "must map names to numbers"),
        ('{"x": {}, "objective": "1"}', '"objective" must be a number'),
        ('{"format": 2, "x": {}}', "newer pasa"),
        ('{"status": "optimal"}', 'no "x"'),
    ],
)
def test_a_bad_solution_file_gets_its_place_and_cause(tmp_path, text, message):
    with pytest.raises(ReadError) as error:
        read_solution(put(tmp_path / "bad.sol", text))
    assert "bad.sol" in str(error.value) and message in str(error.value)


def test_the_text_has_the_sides_last_and_reads_back_without_them(tmp_path):
    text = "".join(text_solution(*answer(["a"], [1], Status.STALLED, lo=0.5, bu=7)))
    table = text_tables(text)
    assert table["variable", "a"][2:] == ["-", "0.5", "inf"] and table["row", "a"][2:] == ["-", "-inf", "7.0"]
    older = "status stalled\nvariable a 1.0 -1.0 -\nrow a 1.0 0.3333333333333333 -\n"
    assert read_solution(put(tmp_path / "new", text)) == read_solution(put(tmp_path / "old", older))


def test_the_csv_keeps_names_as_text():
    guarded = ["=1+1", "-x", "@a", "'q", " b", "007", "1e5", "1-2", "MAR1", "true", "12:30", "5%"]
    plain = ["x1", "a,b", 'say "hi"', "a;b", "Größe", "1st", "march", "buy[2024]", "E5"]
    names = [*guarded, *plain]
    rows = csv_rows("".join(csv_solution(*answer(names, np.full(len(names), -0.1), hi=-0.1))))
    assert list(rows[0].items()) == [
        *(("kind", "variable"), ("name", "'=1+1"), ("value", "-0.1"), ("lower", "")),
        *(("upper", "-0.1"), ("dual", "0.1"), ("bound", "upper")),
    ]
    assert [row["name"] for row in rows] == 2 * [*(f"'{name}" for name in guarded), *plain]
    assert [row["kind"] for row in rows] == ["variable"] * len(names) + ["row"] * len(names)


def test_ranges_and_a_repair_in_each_layout(tmp_path):
    problem, result = answer(["a", "b"], [1, 2])
    ranges = np.array([[-np.inf, 1.5], [2, np.inf]])
    result = replace(result, cost_ranges=ranges, side_ranges=ranges + 1, repair=np.array([0, -3.0]))
    text = "".join(json_solution(problem, result))
    solution = json.loads(text)
    assert solution["cost_ranges"] == {"a": [None, 1.5], "b": [2, None]} and '"a": [null, 2.5],\n' in text
    assert solution["repair"] == {"b": -3}
    text = "".join(text_solution(problem, result))
    assert text_tables(text)["side_range", "b"] == ["3.0", "inf"] and text_tables(text)["repair", "b"] == [
        "-3.0"
    ]
    assert read_solution(put(tmp_path / "s", text)).x == {"a": 1, "b": 2}
    last = csv_rows("".join(csv_solution(problem, result)))[-1]
    assert (last["lowest"], last["highest"], last["move"]) == ("3.0", "", "-3.0")
