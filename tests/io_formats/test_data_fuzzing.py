"""A damaged data file gives data or a ReadError. The runs are seeded, and FUZZ_EXAMPLES makes them longer."""

import io
import os
import random
import warnings
import zipfile

import numpy as np
import pytest

from io_formats import ReadError, ReadWarning, limits
from io_formats.json_model.data_files import read_data_file
from io_formats.json_model.labels import axes_of, bare
from solver.lazy import is_sparse
from tests.io_formats.tables.generated import generated
from tests.io_formats.tables.test_workbooks import ARCS, WRITERS, edited

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 200))
PATCHES = [
    *(b"", b"\0", b"\0" * 40, b"\xff", b"\xff\xff\xff\x7f", b"\n", b"\r", b" ", b"\t", b'"', b"\x1a"),
    *(
        b",",
        b";",
        b".",
        b"-",
        b"%",
        b"#",
        b"$",
        b"e",
        b"0",
        b"7",
        b"9" * 12,
        b"1e999",
        b"nan",
        b" kr",
        b"<",
        b"Z",
    ),
]
MTX = [
    b"coordinate real general\n% a\n3 4 3\n1 1 1.5\n2 4 -2e3\n3 2 7\n",
    b"coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
    b"array integer skew-symmetric\n3 3\n1\n2\n3\n",
    b"array real general\n2 2\n1\n2\n3\n4\n",
]
WISHES = [
    *({}, {}, {"header": True}, {"header": False}, {"index": True}, {"index": False}, {"missing": 0.0}),
    *({"index": ["From", "To"], "missing": 1.0}, {"columns": ["Cap"], "missing": {"Cap": 1.0}}),
]


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start, patch = rng.randint(0, len(content)), rng.choice([*PATCHES, rng.randbytes(1)])
        content = content[:start] + patch + content[start + rng.choice([0, 1, len(patch), len(patch)]) :]
    return content[: rng.randint(0, len(content))] if rng.random() < 0.1 else content


def table(rng):
    arcs = "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in ARCS)
    text = rng.choice([arcs, generated(rng.random(), labelled=rng.random() < 0.5).text])
    return damaged(text.encode(), rng), rng.choice(WISHES)


def npy(rng):
    np.save(stream := io.BytesIO(), np.ones(rng.choice([(), (3,), (2, 2)]), rng.choice(["<f8", ">i2", "?"])))
    return damaged(stream.getvalue(), rng), {}


def mtx(rng):
    return damaged(b"%%MatrixMarket matrix " + rng.choice(MTX), rng), {}


BOOKS = [write(a=[*ARCS, [7, 8, "=C2", "#N/A"]][:count]) for write in WRITERS.values() for count in (7, 8)]


def workbook(rng):
    data = rng.choice(BOOKS)
    if data.startswith(b"PK") and rng.random() < 0.8:
        members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        member = rng.choice(
            [name for name in members if "book" in name or "sheet" in name or "content" in name]
        )
        return edited(data, member, lambda xml: damaged(xml, rng)), rng.choice(WISHES)
    return damaged(data, rng), rng.choice(WISHES)


@pytest.mark.parametrize(("make", "share"), [(table, 5), (npy, 2), (mtx, 5), (workbook, 0.2)])
def test_damaged_files(tmp_path, monkeypatch, make, share):
    monkeypatch.setattr(limits, "MAX_ARRAY_ENTRIES", 10**6)
    rng, file = random.Random(EXAMPLES), tmp_path / "d"
    for _ in range(int(share * EXAMPLES)):
        content, wishes = make(rng)
        file.write_bytes(content)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", ReadWarning)
            try:
                value = read_data_file(file, wishes).value
            except ReadError as error:
                assert str(error).startswith(str(file)) and str(error).isprintable()
                continue
        numbers = bare(value).data if is_sparse(bare(value)) else np.asarray(bare(value))
        assert numbers.dtype == float and not np.isnan(numbers).any()
        assert all(len(axis.labels) == value.shape[k] for k, axis in enumerate(axes_of(value)) if axis)
