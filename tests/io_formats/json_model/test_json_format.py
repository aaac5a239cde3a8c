"""The keys of a JSON model, its errors and its limits."""

import json
import math
import re

import numpy as np
import pytest

from io_formats import limits, read_model
from io_formats.json_model import referenced_files
from tests.io_formats.json_model.json_models import check_rows, objective, read, refusal, row_values

pytestmark = pytest.mark.filterwarnings("error")

INF = math.inf
X = {"variables": {"x": {"size": 3}}}
SPARSE = {"shape": [2, 3], "rows": [0, 1, 1, 1], "cols": [0, 1, 2, 2], "values": [1, 2, 1, 2]}
LP = """Maximize
 gain: 3 a + 2 b + [ 4 a * b - 2 b ^ 2 ] / 2 + 5
Subject To
 line: a + b <= 4
 disc: a + [ a ^ 2 + 3 a * b ] <= 9
Bounds
 b <= 3
{}End
"""


def test_variables():
    variables = {
        "t": {"lower": "-inf", "upper": 2, "start": "pi / 2"},
        "X": {"size": [2, 2], "lower": [[0, None], [1, "-inf"]], "upper": "2 * cap"},
        "λ": {"size": 2, "upper": [INF, 1e30], "start": [None, 4]},
        "none": {"size": 0},
    }
    problem = read(
        {"data": {"cap": [1, 2]}, "variables": variables, "maximize": "X[1, 0] + λ[-1] + sum(none)"}
    )
    assert problem.variable_names == ["t", "X[0,0]", "X[0,1]", "X[1,0]", "X[1,1]", "λ[0]", "λ[1]"]
    assert problem.lo.tolist() == [-INF, 0, -INF, 1, -INF, -INF, -INF]
    assert problem.hi.tolist() == [2, 2, 4, 2, 4, INF, INF]
    assert problem.x0.tolist() == [math.pi / 2, 0, 0, 0, 0, 0, 4]
    assert problem.maximize and problem.objective.c.tolist() == [0, 0, 0, 1, 0, 0, 1]
    assert problem.name == "m"


@pytest.mark.parametrize(
    ("text", "A", "bl", "bu"),
    [
        ("2 * (x[0] - 1) + x[1] / 4 <= 3", [[2, 0.25, 0]], [-INF], [5]),
        ("x[0] + 1 >= x[2]", [[1, 0, -1]], [-1], [INF]),
        ("4 <= x[1]", [[0, -1, 0]], [-INF], [-4]),
        ("S @ x == [1, 2]", [[1, 0, 0], [0, 2, 3]], [1, 2], [1, 2]),
        ("-(2 * S + S / 2)[1:] @ x == 0", [[0, -5, -7.5]], [0], [0]),
        ("x @ (S.T @ S)[2] == sum(S)", [[0, 6, 9]], [6], [6]),
        ("x @ S.T @ [1, 1] + sum(exp(S)[0]) * 0 >= 0", [[1, 2, 3]], [0], [INF]),
        ("[-inf, 0] <= x[1:] - 1 <= inf", [[0, 1, 0], [0, 0, 1]], [-INF, 1], [INF, INF]),
        ("3 >= sum(cumsum(x)) >= 1", [[3, 2, 1]], [1], [3]),
        ("x[0] * x[1] + x[2] ** 1 == x[1] * x[0]", [[0, 0, 1]], [0], [0]),
        ("(x[0] + 1) ** 2 - x[0] ** 2 <= 5", [[2, 0, 0]], [-INF], [4]),
        ("x[0] * (x[1] + 2) >= x[0] * x[1]", [[2, 0, 0]], [0], [INF]),
        ("x[0] - inf <= x[1]", [[1, -1, 0]], [-INF], [INF]),
        ("1 <= 2", [[0, 0, 0]], [-INF], [1]),
    ],
)
def test_linear_rows_however_written(text, A, bl, bu):
    problem = read({**X, "data": {"S": SPARSE}, "subject_to": [text]})
    assert problem.nonlinear is None
    assert (problem.A.toarray().tolist(), problem.bl.tolist(), problem.bu.tolist()) == (A, bl, bu)


def test_slight_curvature_is_kept():
    rows = ["x[0] + 1e-40 * x[1] ** 2 <= 1", "(x[0] - x[1]) ** 2 <= 1", "1e200 * x[0] * x[1] <= 1"]
    assert read({**X, "subject_to": rows}).nonlinear.rows.tolist() == [0, 1, 2]


def test_rows_keep_their_order_and_names():
    rows = {"in": "x[0] <= 1", "mixed": "x ** [1, 3, 1] >= 2", "grid": "reshape(x[:2], 2, 1) * x[2] == 0"}
    problem = read({**X, "subject_to": rows})
    assert problem.row_names == ["in", "mixed[0]", "mixed[1]", "mixed[2]", "grid[0,0]", "grid[1,0]"]
    assert problem.nonlinear.rows.tolist() == [2, 4, 5]
    assert row_values(problem, np.array([1.0, 2, 3])).tolist() == [1, 1, 8, 3, 3, 6]
    assert not problem.objective.c.any()


def test_constraints_from(tmp_path):
    (tmp_path / "base.lp").write_text(LP.format(""))
    model = {
        "constraints_from": "base.lp",
        "variables": {"t": {"upper": 7}},
        "minimize": "exp(t) - file_objective",
        "subject_to": ['col("b") + sum(x) >= t'],
    }
    problem, x = read(model, tmp_path), np.array([1.0, 2, 0])
    assert (problem.variable_names, problem.row_names) == (["a", "b", "t"], ["line", "disc", "c0"])
    assert (problem.hi.tolist(), problem.bu.tolist(), problem.maximize) == ([INF, 3, 7], [4, 9, INF], False)
    assert problem.objective.value(x) == 1 - 12
    assert row_values(problem, x).tolist() == [3, 8, 5]
    check_rows(problem.nonlinear.function, x)

    assert "no column 'bb'; the nearest is 'b'" in refusal({**model, "minimize": "col('bb')"}, tmp_path)
    assert "'line' is used twice" in refusal({**model, "subject_to": {"line": "t <= 1"}}, tmp_path)
    for name in "xa":
        assert f"'{name}' is used twice" in refusal(
            {"constraints_from": "base.lp", "variables": {name: {}}}, tmp_path
        )
    (tmp_path / "base.lp").write_text(LP.format("General\n a\n"))
    assert "--relax" in refusal(model, tmp_path)


def test_referenced_files():
    model = {
        "data": {"a": {"file": "d/a.csv"}, "b": [1], "c": {"file": "d/a.csv"}},
        "constraints_from": "m.lp",
    }
    assert referenced_files(json.dumps(model).encode("utf-16")) == ["d/a.csv", "m.lp"]
    assert referenced_files(b"NAME not json") == referenced_files(b'{"data": 3}') == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_editors_save_it(tmp_path, recwarn, encoding):
    text = '{"variables": {"größe": {"upper": Infinity}},\r\n"minimize": "2 * größe\r\n\t+\xa0größe"}\r\n'
    (tmp_path / "m").write_bytes(text.encode(encoding))
    problem = read_model(tmp_path / "m")
    assert (problem.variable_names, problem.objective.c[0], problem.hi[0]) == (["größe"], 3, INF)
    assert len(recwarn) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ('{"variables": {"x": {}},\n}', "line [12], column .*a comma stands before"),
        ('{"variables": {', "the text ends early"),
        ("{'variables': 1}", "straight double quotes"),
        ('{"variables": {"x": {"size": 1, "size": 2}}}', "variables.x: the key 'size' is given twice"),
        ('{"variables": {}, "data": {"a": [1, NaN]}}', r"data.a\[1\]: expected a number"),
        ("[" * 100_000, "nested too deeply"),
        ([], "expected an object"),
        ({}, '"variables" is missing'),
        ({**X, "minimise": "1"}, "unknown key 'minimise'; the nearest is 'minimize'"),
        ({**X, "minimize": "1", "maximize": "1"}, "not both"),
        ({**X, "format": 2}, "format: .* found 2"),
        ({"variables": {"x": {"lowr": 0}}}, "variables.x: unknown key 'lowr'; the nearest is 'lower'"),
        ({"variables": {"x": {"size": 2.5}}}, "variables.x.size: expected a whole number"),
        (
            {"variables": {"x": {"size": 2, "lower": [1, 2, 3]}}},
            r"x.lower: the shape \(3,\) does not fit .*\(2,\)",
        ),
        ({"variables": {"x": {"start": "inf"}}}, "x.start: it is inf"),
        ({"variables": {"x": {"lower": "log(-1)"}}}, "x.lower: it is nan"),
        ({"variables": {"x": {}, "y": {"upper": "x"}}}, "y.upper, character 1: 'x' is not in data"),
        ({"variables": {"a b": {}}}, "a name is made of"),
        ({"variables": {"pi": {}}}, "'pi' is used twice"),
        ({**X, "data": {"x": 1}}, "variables.x: the name 'x' is used twice: it is also data.x"),
        ({**X, "data": {"a": [[1, 2], [3]]}}, r"data.a\[1\]: expected a list of 2"),
        ({**X, "data": {"a": [1, True]}}, r"data.a\[1\]: expected a number, but found true"),
        ({**X, "data": {"a": {**SPARSE, "cols": [0, 1, 3, 0]}}}, r"data.a.cols\[2\]: .* 0 to 2, but found 3"),
        ({**X, "data": {"a": {**SPARSE, "values": [1]}}}, "lists of one length"),
        ({**X, "data": {"a": {"file": "absent.csv"}}}, "data.a: absent.csv: no such file"),
        ({**X, "data": {"a": {"file": "."}}}, "not a regular file"),
        ({**X, "define": {"a": "b", "b": "1"}}, "define.a, character 1: 'b' is not defined yet"),
        (
            {**X, "minimize": ["1", "x"]},
            r"minimize\[1\]: the objective must be a scalar, but has shape \(3,\)",
        ),
        ({**X, "minimize": "x[0] / 0"}, "minimize: a coefficient is NaN or infinite"),
        ({**X, "subject_to": {"a": "x / [1, 0, 1] <= 1"}}, r"subject_to.a\[1\]: a coefficient"),
        ({**X, "subject_to": ["x"]}, r"subject_to\[0\]: a constraint needs one of"),
        ({**X, "subject_to": ["x < 1"]}, "cannot be strict"),
        ({**X, "subject_to": ["x = 1"]}, "character 3: .*equality is written =="),
        ({**X, "subject_to": ["x ≤ 1"]}, "character 3: expected an operator, but found '≤'"),
        ({**X, "subject_to": ["0 <= x >= 1"]}, "lower <= a <= upper"),
        ({**X, "subject_to": ["0 <= x[0] <= x[1]"]}, "must be constant"),
        ({**X, "subject_to": ["x <= sqrt(-1)"]}, "NaN"),
        ({**X, "subject_to": ["x <= [1, 2]"]}, r"the shapes \(3,\) and \(2,\) do not fit"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_faults_in_the_model(model, message):
    assert re.search(f"^m.json: .*{message}", refusal(model))


@pytest.mark.parametrize(
    ("text", "character", "message"),
    [
        ("1 + sum(xx)", 9, "unknown name 'xx'; the nearest is 'x'"),
        ("1 + sqr(x)", 5, "unknown function 'sqr'; the nearest is 'sqrt'"),
        ("x(1)", 1, "square brackets"),
        ("1 + sum(2 * x + x[1:])", 9, "the shapes (3,) and (2,) do not fit (in '2 * x + x[1:]')"),
        ("eye(2) @ x", 1, "the shapes (2, 2) and (3,) do not fit in a matrix product"),
        ("1 + x[3]", 5, "the index 3 is out of range for 3 entries"),
        ("x[[0, -4]]", 1, "the index -4 is out of range"),
        ("x[0.5]", 1, "whole number"),
        ("x[x[0]]", 1, "cannot depend on the variables"),
        ("x[0, 0]", 1, "cannot take 2 indices"),
        ("x[::0]", 1, "step cannot be zero"),
        ("sum(x", 6, "the expression ends"),
        ("", 1, "the expression ends"),
        ("2x", 2, "a product is written with *"),
        ("x.sum", 1, "needs round brackets"),
        ("x.exp()", 1, "write exp(a)"),
        ("x.__class__", 1, "unknown attribute"),
        ("np.load('a')", 1, "unknown function 'load' (in"),
        ("1 + meen(x)", 5, "the nearest is 'mean'"),
        ("1 + tax(x)", 5, "unknown function 'tax' (in"),
        ("cross(x, x)", 1, "unknown function 'cross' (in"),
        ("ln(x)", 1, "write log(a)"),
        ("max(x, 0)", 1, "write maximum(a, b)"),
        ("sort(x)", 1, "cannot depend on the variables"),
        ("x // 2", 1, "cannot depend on the variables"),
        ("x[x > 0]", 1, "depends on the variables"),
        ("x[ones(2) > 0]", 1, "a mask of shape (2,) does not fit"),
        ("where(x > 0 & x < 1, 1, 0)", 11, "each in round brackets"),
        ("1 if x[0] > 0 else 2", 1, "write where(test, a, b)"),
        ("sum(x[i] for i in 3)", 5, "range(n) counts to n"),
        ("sum(x[i] for i in range(4))", 5, "the index 3 is out of range"),
        ("solve(ones((3, 3)), x)", 1, "singular"),
        ("x−1", 1, "the character '−' has no meaning"),
        ("sum(x, 1)", 1, "has no axis 1"),
        ("exp(x, 1)", 1, "exp takes 1 argument, but is given 2"),
        ("sum(x, ord=0)", 1, "cannot take 'ord='"),
        ("reshape(x, 2, 2)", 1, "(3,) cannot be reshaped to (2, 2)"),
        ("det(x)", 1, "a square matrix is needed"),
        ("where(x, 1, 2)", 1, "must be one comparison"),
        ("sum((x > 0) * x)", 5, "a comparison is not a number"),
        ("[[x]]", 1, "at most two dimensions"),
        ("col('a')", 1, "col needs constraints_from"),
        ("__import__('os')", 1, "unknown function"),
    ],
)
def test_faults_in_an_expression(text, character, message):
    said = refusal({**X, "minimize": text})
    assert said.startswith(f"m.json: minimize, character {character}: ") and message in said


@pytest.mark.parametrize(
    "keys",
    [
        {"variables": {"x": {"size": 10**12}}},
        {"variables": {"x": {"size": [10**6, 10**6]}}},
        {"data": {"S": {**SPARSE, "shape": [10**10, 3]}}},
        {"minimize": "sum(ones(1e10))"},
        {"minimize": "sum(eye(1e5) + 1)"},
        {"minimize": "sum(reshape(ones(1e5), -1, 1) * ones(1e5))"},
        {"minimize": "sum(reshape(ones(1e5), -1, 1) @ reshape(ones(1e5), 1, -1))"},
        {"minimize": "sum(reshape(ones(1e5), 1, -1)[0 * ones(1e5)])"},
        {"variables": {"x": {"size": [600, 600]}}, "subject_to": ["sum(x @ x) <= 1"]},
        {"variables": {"x": {"size": 20_000}}, "minimize": "sum(reshape(x, -1, 1) * x)"},
        {"subject_to": ["reshape(ones(4000), -1, 1) <= ones(4000)"]},
        {"minimize": "(" * 201 + "1" + ")" * 201},
    ],
)
def test_limits(keys):
    assert "the limit of" in refusal({**X, **keys})


def test_deep_comprehensions_are_read_or_refused():
    depth = limits.MAX_NESTING // 3
    assert objective("sum(" * depth + "x[0]" + " for i in range(1))" * depth).c[0] == 1
    assert "nested" in refusal({**X, "minimize": "sum(1" + " for i in range(1)" * 300 + ")"})


def test_long_and_deep_expressions_are_ordinary():
    f = objective(" + ".join(f"{k} * x[{k % 4}]" for k in range(100_000)))
    assert f.c.tolist() == [sum(range(k, 100_000, 4)) for k in range(4)]
    assert objective("-" * 10_000 + "x[0]" + " * 1" * 10_000).c[0] == 1
    depth = limits.MAX_NESTING - 1
    assert objective("abs(1 + " * depth + "x[0]" + ")" * depth).value(np.ones(4)) == depth + 1
