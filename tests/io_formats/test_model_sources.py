"""Compression, encodings, streams and limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import threading

import pytest

from io_formats import ReadError, limits, read_model
from io_formats.mps_or_lp import read_mps_or_lp
from tests.docs.pages import blocks, page
from tests.io_formats.model_files import assert_numbers, numbers_of, parse, parse_quietly

MPS = "* a comment\nNAME größe\nROWS\n N cost\n G cap\nCOLUMNS\n é€ cost 2 cap 3\n y cap 1\nENDATA\n"
LP = "\\ Problem: größe\nmin\n 2 é€\nst\n cap: 3 é€ + y >= 0\nend\n"
texts = pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
compressors = pytest.mark.parametrize("module", [gzip, bz2, lzma])


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "model.json").write_bytes(data)  # the suffix is wrong on purpose
        return read_model(tmp_path / "model.json")

    return read


def assert_is_the_model(problem):
    assert (problem.name, problem.variable_names) == ("größe", ["é€", "y"])
    assert_numbers(problem, c=[2, 0], A=[[3, 1]])


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "shift_jis"])
def test_only_names_in_a_guessed_encoding_are_warned_of(tmp_path, recwarn, encoding):
    word = "größe" if encoding == "cp1252" else "цена"
    path = tmp_path / "m.lp"
    path.write_bytes(f"\\ {word}\nMinimize\n x + y\nEnd\n".encode(encoding))
    assert read_model(path).variable_names == ["x", "y"]
    path.write_bytes(f"Minimize\n x + a{word}\nEnd\n".encode())
    assert read_model(path).variable_names == ["x", f"a{word}"] and not recwarn
    path.write_bytes(f"Minimize\n x + a{word}\nEnd\n".encode(encoding))
    for reader in (read_model, read_mps_or_lp):
        with pytest.warns(
            UserWarning, match="m.lp: it is not UTF-8, so Windows-1252 is assumed for the name 'a"
        ):
            assert reader(path).n == 2


@texts
@pytest.mark.filterwarnings("ignore:.*Windows-1252 is assumed")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, text, encoding, newline):
    assert_is_the_model(read((text + "\x1ajunk").replace("\n", newline).encode(encoding)))


@texts
@compressors
def test_compression(read, text, module):
    data = text.encode()
    assert_is_the_model(read(module.compress(data)))
    assert_is_the_model(read(module.compress(data[:20]) + module.compress(data[20:])))
    assert_is_the_model(read(gzip.compress(module.compress(data))))


@compressors
def test_broken_archives(read, module):
    data = module.compress(MPS.encode())
    with pytest.raises(ReadError, match=r"model\.json: .*truncated"):
        read(data[:-12])
    with pytest.raises(ReadError, match="damaged"):
        read(data[:30] + bytes(20) + data[50:])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \n", "the file is empty"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x89PNG\r\n\0\0", "line 2: binary data"),
        (b"\n<html>", "line 2: '<html>' is not an MPS header.*Is this an MPS, QPS, LP, JSON or .nl model"),
    ],
)
def test_what_is_no_model(read, data, message):
    with pytest.raises(ReadError, match=message):
        read(data)


def test_what_is_no_file(tmp_path):
    with pytest.raises(ReadError, match=r"missing\.mps: no such file"):
        read_model(tmp_path / "missing.mps")
    with pytest.raises(ReadError, match="folder"):
        read_model(tmp_path)


def test_only_mps_or_lp(tmp_path):
    (tmp_path / "model.mps").write_text('{"variables": {}}')
    with pytest.raises(ReadError, match="not an MPS, QPS or LP file"):
        read_mps_or_lp(tmp_path / "model.mps")


@texts
def test_standard_input(monkeypatch, text):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lzma.compress(text.encode("utf-16")))))
    assert_is_the_model(read_model("-"))


def test_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(MPS.encode())], daemon=True).start()
    assert_is_the_model(read_model(pipe))


@compressors
def test_limit_on_bytes(read, monkeypatch, module):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(ReadError, match="limit of 10,000 bytes"):
        read(module.compress(b" " * 10_001))


@pytest.mark.parametrize("limit", ["variables", "rows", "nonzeros"])
@pytest.mark.parametrize("format", ["mps", "lp"])
def test_limits_on_size(monkeypatch, limit, format):
    def diagonal(n):
        if format == "lp":
            return "min|st|" + "".join(f"x{k} >= 1|" for k in range(n)) + "end"
        rows, columns = ("".join(line.format(k) for k in range(n)) for line in (" E r{}|", " x{0} r{0} 1|"))
        return f"ROWS|{rows}COLUMNS|{columns}ENDATA"

    monkeypatch.setattr(limits, f"MAX_{limit.upper()}", 300)
    assert parse_quietly(diagonal(300)).A.nnz == 300
    with pytest.raises(ReadError, match=rf"line \d+: the model has more {limit} than the limit of 300"):
        parse(diagonal(301))


def test_a_long_sum_on_one_line():
    problem = parse_quietly("min " + "+".join(f"{k}x{k}" for k in range(100_000)) + "|end")
    assert problem.objective.c.tolist() == list(range(100_000))


def test_running_out_of_memory(read, monkeypatch):
    def exhaust(*arguments):
        raise MemoryError

    monkeypatch.setattr("io_formats.mps.meaning.functions", exhaust)
    with pytest.raises(ReadError, match="not enough memory"):
        read(MPS.encode())


def test_the_manual_states_the_limits():
    stated = re.findall(r"\| ([\d,]+) \|", page("limits"))
    assert sorted(stated) == sorted(f"{value:,}" for name, value in vars(limits).items() if name.isupper())


def test_the_examples_in_the_manual_are_one_model():
    mps, lp = map(parse_quietly, [block.text for block in blocks("mps-lp", "")])
    assert_numbers(lp, **numbers_of(mps))
