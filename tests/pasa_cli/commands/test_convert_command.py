import json
import os
from pathlib import Path

import pytest

from io_formats import read_model
from tests.pasa_cli.cli_models import put, tiny


@pytest.mark.parametrize(
    ("name", "mark"),
    [("m.MPS", b"COLUMNS"), ("m.lp", b"inimize"), ("m.json", b"{"), ("m.qps.gz", b"\x1f\x8b")],
)
def test_the_suffix_chooses_the_format_and_numbers_come_back(pasa, samples, name, mark):
    original = read_model(samples / "portfolio.qps")
    assert pasa("convert", samples / "portfolio.qps", name).code == 0
    copy = read_model(name)
    assert mark in Path(name).read_bytes()
    assert (copy.A != original.A).nnz == (copy.objective.Q != original.objective.Q).nnz == 0


def test_to_standard_output_with_a_warning(pasa):
    ran = pasa("convert", put("m", tiny(x="1+x")), "-", "--to", "lp")
    assert ran.code == 0 and read_model(put("copy", ran.out)).n == 2
    assert ran.err.startswith("warning: ") and "1+x" in ran.err


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("old.mps", "not linear or quadratic"),
        ("m.json", "overwrite an input"),
        ("m.xlsx", ".lp"),
        ("-", "--to"),
    ],
)
def test_a_refusal_writes_nothing(pasa, output, message):
    put("m.json", json.dumps({"variables": {"x": {}}, "minimize": "exp(x)"})), put("old.mps", "old")
    ran = pasa("convert", "m.json", output)
    assert ran.code == 2 and message in ran.err
    assert sorted(os.listdir()) == ["m.json", "old.mps"] and Path("old.mps").read_text() == "old"
