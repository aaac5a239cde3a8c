import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from io_formats import ReadError
from tests.io_formats.model_files import INF, activities, assert_numbers, parse, parse_quietly

START = "NAME|ROWS| N cost| L cap| G need|COLUMNS| x cost 1 cap 2| y cost 3 need 4|"  # 8 lines


def model(rest):
    return f"{START}{rest}|ENDATA|"


@given(
    st.from_regex(r"[+-]?([0-9]{1,25}\.?[0-9]{0,25}|\.[0-9]{1,30})([eEdD][+-]?[0-9]{1,3})?", fullmatch=True)
)
def test_numbers_are_correctly_rounded(word):
    value = float(word.lower().replace("d", "e"))
    assert parse_quietly(model(f"BOUNDS| LO x {word}")).lo[0] == (value if abs(value) < 1e20 else value * INF)


def test_many_numbers_are_correctly_rounded():
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-30, 18, 20_000)
    words = [f"{value:.{digits}g}" for value, digits in zip(values, rng.integers(1, 20, 20_000), strict=True)]
    words += ["9007199254740993", "4.9e-324", "0." + "0" * 200_000 + "1e200001", "1e-" + "9" * 30]
    columns = "".join(f" x{j} cost {word}|" for j, word in enumerate(words))
    costs = parse_quietly(f"ROWS| N cost|COLUMNS|{columns}ENDATA").objective.c
    assert costs.tolist() == [float(word) for word in words]


@pytest.mark.parametrize(
    "word", ["2,5", "NaN", "1e", "1e+", ".", "-", "1.2.3", "0x10", "1_0", "--1", "infin", "１"]
)
def test_the_whole_word_must_be_a_number(word):
    with pytest.raises(ReadError, match=f"line 10: '{re.escape(word)}' is not a number"):
        parse(model(f"RHS| cap {word}"))


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("RHS| cap 5 need 6| cost 7", {"bl": [-INF, 6], "bu": [5, INF], "constant": -7}),
        ("RHS| cap cap 5", {"bu": [5, INF]}),
        ("RHS| cap 5 $ need 6", {"bl": [-INF, 0]}),
        ("RHS| cap 1e20 need -INF|RANGES| cap Infinity", {"bl": [-INF, -INF], "bu": [INF, INF]}),
        ("RHS| cap 5|RANGES| cap -2 need -3", {"bl": [3, 0], "bu": [5, 3]}),
        ("RHS| need 0.1|RANGES| need 0.2", {"bu": [0, 0.1 + 0.2]}),
        ("BOUNDS| UP x 0| MI y", {"lo": [0, -INF], "hi": [0, INF]}),
        ("BOUNDS| UP b x 4| FR y", {"lo": [0, -INF], "hi": [4, INF]}),
        ("BOUNDS| MI b x 3| UP b x -1| PL b y 7", {"lo": [-INF, 0], "hi": [-1, INF]}),
        ("BOUNDS| UP x -1| LO x 0", {"lo": [0, 0], "hi": [-1, INF]}),
        ("BOUNDS| UP x y 2", {"hi": [INF, 2]}),
        ("QUADOBJ| y x 3| x x 4", {"Q": [[4, 3], [3, 0]]}),
        ("QSECTION| x x 4 y 3", {"Q": [[4, 3], [3, 0]]}),
        ("QMATRIX| x y 3| y x 3| y y 1", {"Q": [[0, 3], [3, 1]]}),
        ("QCMATRIX cost| x x 3", {"Q": [[6, 0], [0, 0]]}),
        (" z $ empty column", {"c": [1, 3, 0]}),
        (" m 'MARKER' 'INTORG'| m 'MARKER' 'INTEND'", {"hi": [INF, INF]}),
        ("OBJSENSE|max", {"maximize": True}),
        ("LAZYCONS| E more|RHS| more 2", {"bl": [-INF, 0, 2], "bu": [0, INF, 2]}),
    ],
)
def test_meaning(rest, expected):
    assert_numbers(parse_quietly(model(rest)), **expected)


@pytest.mark.parametrize(
    ("rest", "warning", "expected"),
    [
        (" y need 1| y need 1", r"line 9: .*'y'.*'need'.*added up \(2 ", {"A": [[2, 0], [0, 6]]}),
        (" x need 1", "line 9: the column 'x' comes back", {"A": [[2, 0], [1, 4]]}),
        ("RHS| cap 1| cap 2", "line 11: the RHS of 'cap' is repeated", {"bu": [2, INF]}),
        ("RANGES| cap 1 cap 2", "line 10: the range of 'cap' is repeated", {"bl": [-2, 0]}),
        ("RANGES| cost 1", "line 10: the range on the N row 'cost'", {"constant": 0}),
        ("BOUNDS| FR x| UP x 2", "line 11: the upper bound of 'x' is repeated", {"hi": [2, INF]}),
        ("BOUNDS| UP x -1| UP y -2", r"line 10: 'x' has a negative upper.*\(2 ", {"lo": [-INF, -INF]}),
        ("BOUNDS| UP X 1", "line 10: the column 'X' is only in BOUNDS", {"hi": [INF, INF, 1]}),
        ("BOUNDS| UP a x 1| BV b z", "line 11: the BOUNDS set 'b' is skipped", {"hi": [1, INF]}),
        ("QUADOBJ| x y 1| y x 1", "line 11: .*both orders.*QMATRIX", {"Q": [[0, 2], [2, 0]]}),
        ("QMATRIX| x y 1| x y 1| y x 2", "line 11: .*repeated", {"Q": [[0, 2], [2, 0]]}),
        ("ENDATA| a signature", "line 10: the text after ENDATA", {"c": [1, 3]}),
        ("ENDATA|NAME two|ROWS| N other", "line 10: the text after ENDATA", {"c": [1, 3]}),
    ],
)
def test_warning(rest, warning, expected):
    problem, (note,) = parse(model(rest))
    assert re.search(warning, note)
    assert_numbers(problem, **expected)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (" z cost", "line 9: expected a column, then"),
        (" z cost 1 cap 2 need 3", "line 9: expected a column, then"),
        (" z cost 1e20", "line 9: the coefficient '1e20' is infinite"),
        (" z cost -inf", "line 9: the coefficient '-inf' is infinite"),
        ("z cost 1", "line 9: 'z' is not an MPS header"),
        ("RHS|RHS cap 1", "line 10: 'cap 1' follows the header RHS"),
        ("RHS| cost 1e30", "line 10: the RHS of the objective 'cost' is infinite"),
        ("RHS| a cap 1| b cup 1", "line 11: the row 'cup' is not declared"),
        ("ROWS| G cap", "line 10: the row 'cap' is declared twice"),
        ("ROWS| X more", "line 10: 'X' is not a row type"),
        ("BOUNDS| XX b x 1", "line 10: 'XX' is not a bound type"),
        ("BOUNDS| UP b x", "line 10: 'x' is not a number"),
        ("BOUNDS| UI b y 3", "line 10: 'y' is an integer variable.*--relax"),
        ("BOUNDS| BV x|SOS| S1 s", "line 11: special ordered sets"),
        (" S1 s 'MARKER' 'SOSORG'", "line 9: special ordered sets"),
        ("INDICATORS| IF cap x 1", "line 9: indicator"),
        ("CSECTION k 0 QUAD", "line 9: conic.*CSECTION"),
        ("OBJSENSE| BIGGEST", "line 10: OBJSENSE is 'BIGGEST'"),
        ("OBJNAME cap", "line 9: OBJNAME gives 'cap', which is not an N row"),
        ("QCMATRIX| x x 1", "line 9: QCMATRIX needs"),
        ("QCMATRIX cup| x x 1", "line 9: the row 'cup' of QCMATRIX"),
        ("QCMATRIX cap| x y 1|QCMATRIX need| y x 1", "line 10: the matrix is not symmetric"),
        ("QMATRIX| x y 1| y x 1.001", "line 10: the matrix is not symmetric"),
        (" z \x1b[2J 1", r"line 9: the row '\\x1b\[2J'"),
    ],
)
def test_refusal(rest, message):
    with pytest.raises(ReadError, match=f"^model, {message}"):
        parse(model(rest))


def test_a_second_part_needs_its_own_end():
    with pytest.raises(ReadError, match="without ENDATA"):
        parse(f"{START}ENDATA|NAME|QUADOBJ| x x 1|")


def test_quadratic_rows():
    problem = parse_quietly(
        model("QSECTION need| x y 3| y y 4|QUADOBJ| x x 1|QCMATRIX cap| x y 5| y x 5| x x 7")
    )
    x, y = point = np.array([2.0, 3.0])
    assert activities(problem, point).tolist() == [
        2 * x + 10 * x * y + 7 * x * x,
        4 * y + 3 * x * y + 2 * y * y,
    ]
    assert_numbers(problem, Q=[[1, 0], [0, 0]])


def test_relaxed_integers():
    marked = " m 'MARKER' 'INTORG'| a cost 1| b cost 1| m 'MARKER' 'INTEND'| c cost 1|"
    problem = parse_quietly(model(marked + "BOUNDS| BV x| LI y -2| UI y 7| LO b 2"), relax=True)
    assert_numbers(problem, lo=[0, -2, 0, 2, 0], hi=[1, 7, 1, INF, INF])


def test_sense_section_outranks_the_comment():
    assert not parse_quietly("*SENSE:Maximize|OBJSENSE| MIN|" + model("")).maximize


def test_no_objective_and_no_sections():
    assert_numbers(parse_quietly("ROWS| E r|COLUMNS| x r 1|QUADOBJ| x x 2|ENDATA"), c=[0], A=[[1]], Q=[[2]])
    assert (
        repr(parse_quietly("NAME nothing at all|ENDATA")) == "<Problem 'nothing at all': 0 variables, 0 rows>"
    )


def test_declared_names_may_start_with_a_dollar():
    problem = parse_quietly("ROWS| N $c| E $r $ a row|COLUMNS| $x $c 1 $r 2|BOUNDS| UP b $x 3 $ three|ENDATA")
    assert_numbers(problem, c=[1], A=[[2]], hi=[3])


FIXED = """\
ROWS
 N  größe ä
 G  a  b      $ a comment that runs across all the other fields of the line
COLUMNS
    M 1       'MARKER'                 'INTORG'
    öl  süß   größe ä            1.5   a  b                2.           CARD0006
RHS
              a  b      {}
ENDATA
"""


def test_fixed_columns_count_characters():
    problem = parse_quietly(FIXED.format("4"), relax=True)
    assert (problem.variable_names, problem.row_names) == (["öl  süß"], ["a  b"])
    assert_numbers(problem, c=[1.5], A=[[2]], bl=[4], hi=[1])


@pytest.mark.parametrize(("word", "cause"), [("4,5", "is not a number"), ("1" * 16, "overruns")])
def test_the_reading_that_got_further_is_reported(word, cause):
    with pytest.raises(ReadError, match=f"line 8: .* {cause}"):
        parse(FIXED.format(word))
