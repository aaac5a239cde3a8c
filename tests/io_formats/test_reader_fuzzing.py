"""Any input gives a model or a ReadError. The scanners are always compiled with bounds checks."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from io_formats import ReadError, limits, read_model
from io_formats.mps_or_lp import parse_mps_or_lp
from io_formats.source import to_utf8
from tests.io_formats.model_files import DIALECTS, with_warnings

ODD_WORDS = [
    *(
        b"inf",
        b"-inf",
        b"1e30",
        b"-1e400",
        b"nan",
        b"0",
        b"-0",
        b"1e-400",
        b".",
        b"1e",
        b"9" * 40,
        b"0." + b"3" * 40,
    ),
    *(
        b"$",
        b"*",
        b"\\",
        b"[",
        b"]",
        b"^",
        b":",
        b"<=",
        b"=",
        b"-",
        b"\n",
        b"\n ",
        b"\r",
        b"\t",
        b" " * 9,
        b"",
    ),
    *(b"\0", b"\xff", b"\xc3\xa9", b"\xe2\x80\xa8", b"\x1a", b"'MARKER'"),
]


def mutations(pattern):
    files = [to_utf8(path.read_bytes()) for path in sorted(DIALECTS.glob(pattern))]
    vocabulary = sorted({word for text in files for word in text.split()})
    edits = st.lists(
        st.tuples(st.integers(0, 999), st.sampled_from(ODD_WORDS) | st.sampled_from(vocabulary)), max_size=4
    )
    return st.builds(
        mutate, st.sampled_from(files), edits, st.lists(st.integers(0, 9999), min_size=3, max_size=3)
    )


def mutate(text, edits, cuts):
    """Replace some words, and then copy one line to another place."""
    pieces = re.split(rb"(\s+)", text)
    for place, word in edits:
        pieces[place % len(pieces)] = word
    lines = b"".join(pieces).split(b"\n")
    lines.insert(cuts[0] % len(lines), lines[cuts[1] % len(lines)] * (cuts[2] % 2))
    return b"\n".join(lines)


def check(data):
    try:
        problem, notes = with_warnings(parse_mps_or_lp, to_utf8(data), "model", relax=True)
    except ReadError as error:
        assert re.match(r"model(, line [1-9]\d*: .|: the file is empty)", str(error))
        assert str(error).isprintable()
    else:
        assert all(note.startswith("model, line ") for note in notes)
        assert len(set(problem.variable_names)) == problem.n
        assert len(set(problem.row_names)) == problem.m


@settings(max_examples=600)
@given(mutations("*.?ps") | mutations("*.lp"))
def test_mutated_files(data):
    check(data)


@given(st.sampled_from([b"", b"ROWS\n N c\nCOLUMNS\n ", b"min\n", b"min\nst\n", b"\xff\xfe"]), st.binary())
def test_arbitrary_bytes(start, data):
    check(start + data)


@pytest.mark.parametrize("name", ["fixed_spaced_names.qps", "qcmatrix.mps", "gurobi_qcp.lp"])
def test_a_truncated_file_never_passes_in_silence(name):
    text = (DIALECTS / name).read_bytes().rstrip()
    for end in range(len(text)):
        try:
            _, notes = with_warnings(parse_mps_or_lp, text[:end], "model")
        except ReadError:
            continue
        assert any("no End" in note for note in notes)


@pytest.mark.parametrize("start", [b"NAME ", b"min \\ "])
def test_a_text_that_outgrows_the_limit_as_utf8_is_refused(tmp_path, monkeypatch, start):
    monkeypatch.setattr(limits, "MAX_BYTES", 200)
    (tmp_path / "model").write_bytes(start + "€".encode("cp1252") * 100)
    with pytest.raises(ReadError, match="larger than the limit of 200 bytes"):
        read_model(tmp_path / "model")
