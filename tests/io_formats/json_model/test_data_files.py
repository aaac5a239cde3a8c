"""Data from CSV, NumPy and Matrix Market files."""

import gzip
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from io_formats import ReadWarning, source
from io_formats.json_model.data import Data
from io_formats.json_model.document import Fault
from io_formats.json_model.labels import Axis, Labelled, bare
from tests.io_formats.json_model.json_models import refusal

pytestmark = pytest.mark.filterwarnings("error")

TABLE = [[1234.5, -0.25], [2, 0.001]]


@pytest.fixture
def load(tmp_path):
    def read(content=None, name="d"):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        value = bare(Data({"d": {"file": name}}, tmp_path).values["d"])
        return np.asarray(value.toarray() if sp.issparse(value) else value).tolist()

    return read


@pytest.fixture
def refused(tmp_path):
    return lambda: refusal({"variables": {}, "data": {"d": {"file": "d"}}}, tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        "1234.5,-0.25\n2,1e-3",
        "1234.5, -0.25\r2, .001\r",
        '"1234.5","-0.25"\r\n"2","0.001"\r\n',
        "a,b\n\n1234.5,-0.25\n,\n2,0.001\n\n",
        'Prices; all shops, 2024,,\n,,\n"net\nprice",change,\n1234.5,-0.25,\n2,0.001,\n',
        ",a,b\n,1234.5,-0.25\n,2,0.001\n",
        "# a b\n1.2345e+03  -2.5e-01\n2\t 1e-3\n".replace("\t", " "),
        "a\tb\n1234.5\t-0.25\n2\t0.001\n",
        "a\tb\n1234,5\t-0,25\n2\t0,001\n",
        "a;b\n1234.5;-0.25\n2;0.001\n",
        "a, net;b\n1.234,5;−0,25\n2;1,00E-03\n",
        "sep=;\n1\u202f234,5;-25 %\n2;0,1%\n",
        'a,b\n"1,234.5",-25%\n2,0.001\n',
        'a,b\n"1234,5","-0,25"\n2,"0,001"\n',
        "1234.5|-0.25\n2|0.001\n",
        *(
            "Größe;€\r\n1234,5;-0,25\r\n2;0,001\r\n".encode(code)
            for code in ["utf-8-sig", "utf-16", "cp1252"]
        ),
        gzip.compress(b"1234.5,-0.25\n2,0.001\n", mtime=0),
    ],
)
def test_one_table_in_many_spellings(load, content):
    assert load(content) == TABLE


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("y\n\n1.5\n2\n\n", [1.5, 2]),
        ('Report\n""\ny\n1.5\n2\n', [1.5, 2]),
        ("1.5,-Infinity,inf\n", [1.5, -np.inf, np.inf]),
        ("7\n", 7),
        ("0,1\n1,2\n", [[0, 1], [1, 2]]),
        ("y\n1,5\n2,05\n3\n", [1.5, 2.05, 3]),
        ('y\n"1,5"\n"2,25"\n', [1.5, 2.25]),
        ("1,234;2\n3;4\n", [[1.234, 2], [3, 4]]),
        ("1.234\t2\n3\t4\n", [[1.234, 2], [3, 4]]),
        ("y\n1\xa0234\n5\n", [1234, 5]),
    ],
)
def test_shapes_and_close_calls(load, content, value):
    assert load(content) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,\n", "line 3: column 2 is empty"),
        ("a,b\n1,\n3,4\n", "line 2: column 2 is empty"),
        ("\t2\n\t3\n4\t5\n", "line 1: column 1 is empty"),
        ("1.5,2\n3\n", "line 2: column 2 is missing"),
        ("1,oops\n3,4\n", "line 1: column 2 holds 'oops'"),
        ("NA\n1\n", "line 1: column 1 holds 'NA'"),
        ("1.2.3\n1\n", "line 1: column 1 holds '1.2.3'"),
        ("y\n1\nnan\n", "line 3: column 1 holds 'nan'"),
        ("y\n1\n#DIV/0!\n", "line 3: column 1 holds '#DIV/0!'"),
        ('y\n""\n1\n', "line 2: column 1 is empty"),
        ("y\n1,5\n2,25\n", "line 2: '1,5' may be one number or two"),
        ("1,234\t2\n", "line 1: column 1 holds '1,234', where ',' may mark decimals or thousands"),
        ("2;1.234\n", "line 1: column 2 holds '1.234', where '.' may mark decimals or thousands"),
        ("1,5;2\n3;0.5\n", "line 2: column 2 holds '0.5', but line 1 holds '1,5'"),
        ("a,b\n", "holds no numbers"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n", "not a usable Matrix Market file"),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "passes the limit"),
        ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1\n", "not real numbers"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, refused, content, message):
    (tmp_path / "d").write_text(content)
    assert re.match(f"m.json: data.d: .*{re.escape(message)}", refused())


@pytest.mark.parametrize("array", [np.array(TABLE), np.asfortranarray(TABLE), np.arange(3), np.array(2.5)])
def test_npy(load, tmp_path, array):
    np.save(tmp_path / "d.npy", array)
    content = (tmp_path / "d.npy").read_bytes()
    assert load(name="d.npy") == load(gzip.compress(content)) == array.tolist()
    with pytest.raises(Fault, match=r"not a usable \.npy file"):
        load(content[:-1])


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.array([{}]), "not real"), (np.ones((1, 1, 1)), "two dimensions"), (np.array([np.nan]), "NaN")],
)
def test_npy_refusals(tmp_path, refused, array, message):
    with open(tmp_path / "d", "wb") as file:
        np.save(file, array)
    assert message in refused()


@pytest.mark.parametrize("form", [sp.coo_array, np.array])
@pytest.mark.parametrize(
    "matrix",
    [TABLE, [[1, 2, 3], [4, 0, 6]], [[2, 1, 7], [1, 0, 3], [7, 3, 5]], [[0, 1, 2], [-1, 0, 3], [-2, -3, 0]]],
)
def test_mtx(load, tmp_path, form, matrix):
    scipy.io.mmwrite(tmp_path / "d.mtx", form(matrix))
    assert load(name="d.mtx") == matrix


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("matrix coordinate pattern symmetric\n% 1 1\n\n2 2 2\n1 1\n2 1", [[1, 1], [1, 0]]),
        (
            "MATRIX Coordinate REAL general\r\n1 2 3\r\n1 1 1.5D+1\r\n\r\n 1\t1 +1 % again\r\n1 2 -Inf\r\n",
            [[16, -np.inf]],
        ),
        ("vector coordinate real general\n2 1\n2 5\n", [[0], [5]]),
        ("matrix coordinate real general\n1 1 0", [[0]]),
    ],
)
def test_mtx_as_typed(load, text, matrix):
    assert load(f"%%MatrixMarket {text}") == matrix


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("general\n2 2 2\n1 1 1\n2 2 3" + "\0" * 64, 4, r"'3\x00"),
        ("general\n2 2 1\n1 1 1,5\n", 3, "'1,5' is not a number"),
        ("general\n2 2 1\n1 1 nan\n", 3, "'nan' is not a number"),
        ("general\n2 2 1\n\n0 1 1\n", 4, "expected a row from 1 to 2, but found 0"),
        ("general\n2 2 1\n1 1.5 1\n", 3, "expected a column from 1 to 2"),
        ("general\n2 2 1\n1 1\n", 3, "an entry has 3 numbers"),
        ("general\n2 2 1\n1 1 1\n2 2 2\n", 4, "there are more than the 1 entries"),
        ("general\n2 2 99999999\n1 1 1\n", 3, "the file ends after 1 of its 99,999,999 entries"),
        ("general\n2 -2 1\n", 2, "expected the size"),
        ("symmetric\n2 3 1\n1 3 1\n", 2, "a symmetric matrix is square"),
        ("symetric\n", 1, "unknown word 'symetric'; the nearest is 'symmetric'"),
    ],
)
def test_mtx_refusals(tmp_path, refused, text, line, cause):
    (tmp_path / "d").write_text(f"%%MatrixMarket matrix coordinate real {text}")
    assert f"line {line}: not a usable Matrix Market file: {cause}" in refused()


def test_mtx_with_numbers_to_spare(load):
    with pytest.warns(ReadWarning, match="line 3: it has more numbers than a pattern entry"):
        assert load("%%MatrixMarket matrix coordinate pattern general\n1 1 1\n1 1 5\n") == [[1]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_large_file_is_streamed_if_it_is_utf8(load, monkeypatch, encoding):
    monkeypatch.setattr(source, "CHUNK_BYTES", 10)
    assert load("1234.5;-0.25\r2;0.001\r# Größe".encode(encoding)) == TABLE
    assert load("%%MatrixMarket matrix array real general\n2 1\n1\n2\n".encode(encoding)) == [1, 2]


def test_a_windows_path(load, tmp_path):
    (tmp_path / "data").mkdir()
    load("1,2.5", "data/d.csv")
    assert load(name="data\\d.csv") == [1, 2.5]


def test_ready_values_replace_and_join_the_entries(tmp_path):
    prices = Labelled(np.ones(2), (Axis("ab"),))
    data = Data({"p": {"file": "absent.csv"}, "k": 2.0}, tmp_path, {"q": 3.0, "p": prices})
    assert list(data.values.items()) == [("p", prices), ("k", 2.0), ("q", 3.0)]
    assert not data.is_positional and not data.has_inline_labels
    assert Data({}, tmp_path, {"p": prices}).has_inline_labels
    assert Data({}, tmp_path, {"p": np.ones(2)}).is_positional
