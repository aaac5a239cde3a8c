import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from io_formats import ReadError
from tests.io_formats.model_files import INF, activities, assert_numbers, numbers_of, parse, parse_quietly

START = "min| x + 3 y|st|"  # 3 lines


def model(rest):
    return f"{START}{rest}|end|"


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("2e1x+3y=<4", {"A": [[20, 3]], "bl": [-INF], "bu": [4]}),
        ("x + - 2 y - - x => -1e30", {"A": [[2, -2]], "bl": [-INF], "bu": [INF]}),
        ("x + 2e + 2d1 == 1", {"A": [[1, 0, 2, 2]], "bl": [1], "bu": [1]}),
        ("3 + x - 1 > 5", {"bl": [3]}),
        ("5 >= x + y + 1 >= -2", {"A": [[1, 1]], "bl": [-3], "bu": [4]}),
        ("-inf <= x <= 2", {"bl": [-INF], "bu": [2]}),
        ("a: >= -1|b: 2 <= 5|c: 0 x = 0", {"A": np.zeros((3, 2)), "bl": [-1, -INF, 0], "bu": [INF, 3, 0]}),
        ("a: x >= 1 b: y >= 2 x + y <= 9", {"bl": [1, 2, -INF], "bu": [INF, INF, 9]}),
        ("x >= 1|Lazy Constraints|y >= 2", {"bl": [1, 2]}),
        ("bounds|4 >= x >= -1|3 >= y", {"lo": [-1, 0], "hi": [4, 3]}),
        ("bound|x FREE|x <= -2|2 = y", {"lo": [-INF, 2], "hi": [-2, 2]}),
        ("bounds|x >= -Infinity|x <= 1e20|y <= 1|y <= inf", {"lo": [-INF, 0], "hi": [INF, INF]}),
        ("x + bin >= 1|bounds|bin <= 5", {"hi": [INF, INF, 5]}),
        ("general|binary|semi-continuous|sos", {"hi": [INF, INF]}),
        ("r: x >= 1|r~upper: x <= 2", {"A": [[1, 0]], "bl": [1], "bu": [2]}),
        ("r: x >= 1|r~upper: 2 x <= 2", {"A": [[1, 0], [2, 0]]}),
        ("r: x <= 1|r~upper: x <= 2", {"bu": [1, 2]}),
    ],
)
def test_meaning(rest, expected):
    assert_numbers(parse_quietly(model(rest)), **expected)


@pytest.mark.parametrize("sense", ["min", "MINIMUM", "Minimize", "max", "maximum", "Maximise"])
@pytest.mark.parametrize("rows", ["subject to", "Such  That", "ST", "s.t."])
def test_section_words(sense, rows):
    problem = parse_quietly(f"{sense} x|{rows} x <= 1|END")
    assert_numbers(problem, A=[[1]], maximize=sense.lower().startswith("max"))


def test_names():
    problem = parse_quietly(
        "min|x[a b,-1] + x[[1]].y + ~r(2) + 利益 + end|st|x[[1]].y>=1|c1:end>=1|7: end>=1|end"
    )
    assert problem.variable_names == ["x[a b,-1]", "x[[1]].y", "~r(2)", "利益", "end"]
    assert problem.row_names == ["c1_2", "c1", "7"]


def test_quadratic_terms():
    problem = parse_quietly(
        "max 7 - [ x^2 + 3 x*y - y * x ]|/|2 + [4y ^ 2]/2|st|x - [ x*y - 2 y^2 ] <= 1|end"
    )
    assert_numbers(problem, Q=[[-1, -1], [-1, 4]], constant=7)
    assert activities(problem, np.array([2.0, 3.0])).tolist() == [2 - 6 + 18]


@given(st.data())
def test_a_statement_may_break_anywhere(data):
    text = "max|o : 2 x - 3 + [ 2 x ^ 2 - x * y ] / 2|"
    text += "st|a : 1 <= 3 x - y <= 4|- x + 2 y >= - 7|bounds|- 1 <= y <= 3|end"
    gaps = st.sampled_from([" ", "\t", "\n", "\r\n  ", " \\ a comment: end\n"])
    broken = re.sub(" ", lambda _: data.draw(gaps), text)
    assert_numbers(parse_quietly(broken), **numbers_of(parse_quietly(text)))


def test_relaxed_integers():
    problem = parse_quietly(model("z >= 0|bounds|z = 1|gen|x|bin|y z"), relax=True)
    assert_numbers(problem, lo=[0, 0, 1], hi=[INF, 1, 1])


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        (START + "x >= 1", "line 4: there is no End", {"bl": [1]}),
        (model("end|1,5 and more"), "line 5: the text after End", {"c": [1, 3]}),
        (model("bounds|x <= -1"), "line 5: 'x' has a negative upper", {"lo": [0, 0], "hi": [-1, INF]}),
        (model("bounds|X <= 1"), "line 5: the variable 'X' .* misspelt", {"hi": [INF, INF, 1]}),
        (model("2 (x + y) <= 1"), r"line 4: '\(x' is read as a variable's name", {"A": [[0, 0, 2, 1]]}),
        (model("x/2 <= 1"), "line 4: 'x/2' is read as a variable's name", {"A": [[0, 0, 1]]}),
        ("min [ x^2 ]|end", "line 1: .* not followed by / 2", {"Q": [[2]]}),
    ],
)
def test_warning(text, warning, expected):
    problem, (note,) = parse(text)
    assert re.search(warning, note)
    assert_numbers(problem, **expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model("x 2 y <= 1"), "line 4: there is no sign or relation between 'x' and '2'"),
        (model("x >= y"), "line 4: .*variables belong on the left.*'y'"),
        (model("x >= 2 y|- x <= 3"), "line 4: 'y' follows the right side"),
        (model("x >= 2 + y|r: x <= 3"), "line 4: '\\+' follows the right side"),
        (model("2 <= x + y"), "line 4: 'x' starts a right side"),
        (model("2 <= x >= 1"), "line 4: 'x' starts a right side"),
        (model("x <= 2,5"), "line 4: '2,5' is not a number"),
        (model("x + nan <= 1"), "line 4: 'nan' is not a number"),
        (model("1e20 x <= 1"), "line 4: the coefficient '1e20' is infinite"),
        (model("x + inf <= 1"), "line 4: the coefficient 'inf' is infinite"),
        (model("inf + x <= 1"), "line 4: the row has an infinite term"),
        (model("x * y <= 1"), r"line 4: .*product outside \[ \]"),
        (model("[ x^3 ] <= 1"), "line 4: expected the power 2"),
        (model("[ x^2 + y ] <= 1"), r"line 4: expected \^2 or \*"),
        (model("[ x^2 ] / 2 <= 1"), "line 4: a row's .* taken whole"),
        (model("x[1 <= 1"), r"line 4: the \[ in the name"),
        (model("r: x <= 1|r: y <= 1"), "line 5: the row 'r' is declared twice"),
        (model("x <= 1;"), "line 4: .*lp_solve"),
        (model("x = 1 -> y <= 1"), "line 4: indicator"),
        (model("max|x"), "line 4: 'max' starts a second objective"),
        (model("bounds|x 3"), "line 5: expected <=, >= or = after 'x'"),
        (model("generals|y"), "line 5: 'y' is an integer variable.*--relax"),
        (model("generals|y|semis|x"), "line 7: semicontinuous"),
        (model("sos|s: S1:: x:1 y:2"), "line 5: special ordered"),
        (model("General Constraints|g: x = ABS ( y )"), "line 4: 'General Constraints' sections"),
        (START + "x + y", "line 4: .*may be truncated"),
        ("min [ x^2 ] / 4|end", "line 1: expected 2"),
        ("min x|x >= 1|end", "line 2: there is no sign"),
        ("st|x >= 1|end", "line 1: expected Minimize or Maximize"),
        ("/* objective */|max: x;", "line 1: .*lp_solve"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(ReadError, match=f"^model, {message}"):
        parse(text)
