"""Whatever the input, the JSON, CSV and .nl readers give a model or a ReadError."""

import io
import json
import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from io_formats import ReadError
from io_formats.diagnostics import LineError
from io_formats.json_model.attributes import ATTRIBUTES, METHODS, PANDAS_METHODS, TABLE_METHODS
from io_formats.json_model.data import FILE_KEYS
from io_formats.json_model.groups import GROUP_METHODS
from io_formats.json_model.library import FUNCTIONS
from io_formats.json_model.reader import KEYS
from io_formats.nl import read_nl
from io_formats.tables.sheet import TableOptions
from io_formats.tables.table import read_text
from tests.io_formats.json_model.json_models import read
from tests.io_formats.nl.nl_models import SMALL, to_binary

pytestmark = pytest.mark.filterwarnings("error", "ignore::io_formats.ReadWarning")
fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 200)))

SPARSE = {"shape": [3, 3], "rows": [0, 2], "cols": [1, 2], "values": [1, -2]}
MODEL = {
    "data": {"S": SPARSE, "i": [2, 0], "empty": [], "v": {"a": 1, "b": 2, "c": 3}},
    "variables": {"t": {}, "x": {"size": 3, "lower": "-i[0]"}, "X": {"size": [3, 3], "start": [1, 2, 3]}},
    "define": {"d": "x * t", "L": "outer(v, x * v)", "K": "L.stack()", "G": "K.groupby(level=0)"},
    "minimize": ["sum(d)"],
    "subject_to": {"c": "S @ x <= 1"},
}
ATOMS = ["x", "X", "t", "S", "i", "empty", "x[:0]", "0", "1", "2", "-1", "3", "0.5", "inf", "1e300", "'a'"]
ATOMS += ["v", "v.index", "L", "None", "True", "(i > 0)", "(2, 3)", "[]", "np", "float", "zip(i, i)"]
ATOMS += ["K", "K.index", "G", "G.sum()", "'1'", "'2024-01'"]
SIGNS = ["+", "-", "*", "/", "**", "@", "<=", ">", "==", "!=", "//", "%", "&", "|", " in ", " and "]
MEMBERS = [*ATTRIBUTES, "r_", *(f"{name}()" for name in (*METHODS, *TABLE_METHODS, "unstack", "stack"))]
KEYWORDS = ["axis", "keepdims", "ddof", "k", "weights", "prepend", "order", "shape"]


def forms(part):
    parts = st.lists(part, min_size=1, max_size=3).map(", ".join)
    return st.one_of(
        st.builds("({} {} {})".format, part, st.sampled_from(SIGNS), part),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), parts),
        st.builds(
            "{}({}, {}={})".format, st.sampled_from(sorted(FUNCTIONS)), part, st.sampled_from(KEYWORDS), part
        ),
        st.builds("({}).{}".format, part, st.sampled_from(MEMBERS)),
        st.builds("({}).{}({})".format, part, st.sampled_from([*PANDAS_METHODS, *GROUP_METHODS]), parts),
        st.builds("[{} for t in {} if {}]".format, part, part, part),
        st.builds("where({} < {}, {}, {})".format, part, part, part, part),
        st.builds(
            str.format,
            st.sampled_from(["{}[{}]", "{}[:{}]", "{}[:, {}]", "[{}, {}]", "{}.T", "({}).loc[{}]"]),
            part,
            parts,
        ),
    )


def exercise(build):
    with suppress(ReadError):
        differentiate(build())


def differentiate(problem):
    f, x = problem.objective, np.linspace(-1, 1, problem.n)
    assert f.gradient(x).shape == f.hessian_product(x, x).shape == f.hessian(x).dot(x).shape == x.shape
    assert f.explain_failure(x)
    if rows := problem.nonlinear:
        assert len(rows.function.jacobian(x).dot(x)) == len(rows.rows)
        assert rows.function.explain_failure(x)


def with_expression(text):
    return read({**MODEL, "minimize": f"sum({text})", "subject_to": [f"{text} <= 1"]})


def exercise_expression(text):
    exercise(lambda: with_expression(text))


def test_the_undamaged_models_load():
    """Else every example would end in the same refusal, and test nothing."""
    differentiate(read(MODEL))
    for atom in ["x", "X", "t", "S", "i", "empty", "exp(S @ d)"]:
        differentiate(with_expression(atom))
    for data in (SMALL.encode(), to_binary(SMALL)):
        differentiate(read_nl(data, "m.nl", None, relax=True))


@fuzz
@given(st.recursive(st.sampled_from(ATOMS), forms, max_leaves=6))
def test_well_formed_expressions(text):
    exercise_expression(text)


@fuzz
@given(
    st.lists(
        st.sampled_from([*ATOMS, *SIGNS, *'()[],:.=Te"', "sum(", "axis=", " for ", " if "])
        | st.text(max_size=2)
    )
)
def test_jumbled_expressions(words):
    exercise_expression("".join(words))


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 4) | st.floats() | st.sampled_from([*ATOMS, "\0", ""]),
    lambda part: (
        st.lists(part, max_size=3)
        | st.dictionaries(st.sampled_from([*KEYS, *SPARSE, *FILE_KEYS]), part, max_size=2)
    ),
    max_leaves=5,
)


@fuzz
@given(st.data())
def test_any_value_at_any_place(data):
    parent = model = json.loads(json.dumps(MODEL))
    key = data.draw(st.sampled_from(KEYS))
    while isinstance(parent, dict) and isinstance(parent.get(key), dict) and data.draw(st.integers(0, 3)):
        parent = parent[key]
        key = data.draw(st.sampled_from([*parent, "size", "index", "columns"]))
    parent[key] = data.draw(VALUES)
    exercise(lambda: read(model))


@fuzz
@given(
    st.lists(st.sampled_from([*'015,,;.\t\n\n\n\r "#%-ea|$()', "234", "inf", "sep="]) | st.text(max_size=1)),
    st.builds(
        TableOptions, *[st.sampled_from([None, None, True, False])] * 2, st.sampled_from([None, None, ["a"]])
    ),
)
def test_tables(words, options):
    with suppress(LineError):
        table = read_text(io.StringIO("".join(words), newline=None), options)
        assert table.numbers.size and not np.isnan(table.numbers).any()


@fuzz
@given(st.sampled_from([SMALL.encode(), to_binary(SMALL)]), st.data())
def test_damaged_nl_files(original, data):
    damaged = bytearray(original)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(damaged)))
        patch = data.draw(st.binary(max_size=2) | st.text("0123459-ovnCVJ \n", max_size=2).map(str.encode))
        damaged[start : start + data.draw(st.integers(0, 2))] = patch
    exercise(lambda: read_nl(bytes(damaged), "m.nl", None, relax=True))
