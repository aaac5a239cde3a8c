"""Small models with known answers, for the tests of the commands."""

import csv
import io
from pathlib import Path

import numpy as np


def tiny(name="TINY", x="x", y="y", row="cap"):
    """min x² + y² − 4x + 2y, x + y ≤ 1, x, y ≥ 0. At (1, 0): f = −3, row dual −2, bound duals (0, 4)."""
    return (
        f"NAME {name}\nROWS\n N cost\n L {row}\nCOLUMNS\n {x} cost -4 {row} 1\n {y} cost 2 {row} 1\n"
        f"RHS\n rhs {row} 1\nQUADOBJ\n {x} {x} 2\n {y} {y} 2\nENDATA\n"
    )


INFEASIBLE = "NAME NONE\nROWS\n N cost\n L cap\n G need\nCOLUMNS\n x cost 1 cap 1\n x need 1\n y cap 1 need 1\nRHS\n rhs cap 1 need 2\nENDATA\n"  # noqa: E501
UNBOUNDED = "NAME RAY\nROWS\n N cost\n L cap\nCOLUMNS\n x cost -1 cap 1\n y cap -1\nRHS\n rhs cap 1\nENDATA\n"


def chain(n):
    """A chain of n springs under a load. Its condition number grows as n², which is slow for gradients."""
    load = np.random.default_rng(0).uniform(-2, 1, n)
    lines = ["NAME CHAIN", "ROWS", " N cost", "COLUMNS", *(f" x{j} cost {load[j]}" for j in range(n))]
    lines += ["BOUNDS", *(f" FR b x{j}" for j in range(n)), "QUADOBJ"]
    lines += [f" x{j} x{j} 2\n x{j} x{j + 1} -1" for j in range(n - 1)]
    return "\n".join([*lines, f" x{n - 1} x{n - 1} 2", "ENDATA", ""])


def put(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def text_tables(text):
    """The lines of a text solution as awk sees them, by their first two fields."""
    return {tuple(words[:2]): words[2:] for words in map(str.split, text.splitlines()) if words}
