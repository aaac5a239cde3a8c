"""A Matrix Market file's banner and size, and the matrix that its entries make."""

import re

import numpy as np

from io_formats import limits
from io_formats.diagnostics import LineError, Notes, nearest, quote
from io_formats.matrix_market.scanner import scan_lines
from solver.arrays import Vector
from solver.autodiff.algebra import Value
from solver.lazy import sp

# The words that may follow %%MatrixMarket, in turn.
BANNER = (
    ("matrix", "vector"),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern", "complex"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
HEAD = rb"(\s*+)([^\n]*+)(?:\s++|%[^\n]*+)*+([^\n]*+)\n?"  # the banner, comments, and the size


def read_matrix_market(text: bytes, name: str) -> Value:
    """Sparse for a coordinate file, and a vector for an array of one column. Raises LineError."""
    text = text.rstrip(b"\x1a")  # Ctrl-Z ends a DOS file
    text = text if b"\n" in text else text.replace(b"\r", b"\n")
    head = re.match(HEAD, text)
    assert head
    first, line = (text.count(b"\n", 0, head.start(group)) + 1 for group in (2, 3))
    kind, layout, field, symmetry = _banner(head[2].decode(), first)
    indices = (2 if kind == "matrix" else 1) * (layout == "coordinate")
    sizes = _sizes(head[3].decode(), line, (2 if kind == "matrix" else 1) + bool(indices))
    m, n = sizes[0], sizes[1] if kind == "matrix" else 1
    if symmetry != "general" and m != n:
        raise LineError(line, f"a {symmetry} matrix is square, but this one is {m} × {n}")
    if max(*sizes, 0 if indices else m * n) > limits.MAX_ARRAY_ENTRIES:
        raise LineError(line, f"its shape {m, n} passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")
    sign = {"general": 0, "skew-symmetric": -1}.get(symmetry, 1)  # of an entry's mirror image
    count = sizes[-1] if indices else n * (n + sign) // 2 if sign else m * n
    entries, longer = scan_lines(text, head.end(), line + 1, count, indices + (field != "pattern"))
    values = np.ones(count) if field == "pattern" else entries[:, indices].copy()
    matrix = _sparse(entries, indices, values, (m, n), sign) if indices else _dense(values, m, n, sign)
    if longer:
        notes = Notes()
        notes.add("longer", longer, f"it has more numbers than a {field} entry, and they are left out")
        notes.issue(name)
    return matrix


def _banner(text: str, line: int) -> list[str]:
    words = text.lower().split()[1 : len(BANNER) + 1]
    if len(words) < len(BANNER):
        raise LineError(line, "expected a banner such as %%MatrixMarket matrix coordinate real general")
    for word, choices in zip(words, BANNER, strict=True):
        if word not in choices:
            raise LineError(line, f"unknown word {quote(word)}{nearest(word, choices)}")
    if "complex" in words:
        raise LineError(line, "its entries are not real numbers")
    if "array" in words and "pattern" in words:
        raise LineError(line, "an array cannot be a pattern")
    return words


def _sizes(text: str, line: int, count: int) -> list[int]:
    words = text.partition("%")[0].split()
    if len(words) != count or not all(re.fullmatch(r"\+?[0-9]{1,18}", word) for word in words):
        raise LineError(line, f"expected the size, as {count} whole numbers, but found {quote(text.strip())}")
    return list(map(int, words))


def _sparse(entries: Vector, indices: int, values: Vector, shape: tuple[int, int], sign: int) -> Value:
    places = [np.zeros(len(values), np.int32)] * 2
    for k, noun in enumerate(("row", "column")[:indices]):
        given = entries[:, k]
        if (wrong := (given < 1) | (given > shape[k]) | (given != np.floor(given))).any():
            found, line = entries[wrong.argmax(), [k, -1]]
            raise LineError(int(line), f"expected a {noun} from 1 to {shape[k]}, but found {found:.15g}")
        places[k] = given.astype(np.int32) - 1
    i, j = places
    if sign:
        off = i != j
        i, j, values = np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, sign * values[off]]
    return sp.csr_array((values, (i, j)), shape=shape)


def _dense(values: Vector, m: int, n: int, sign: int) -> Value:
    """The values run down the columns, and for a symmetric matrix cover its lower triangle."""
    if sign:
        matrix, upper = np.zeros((n, n)), ~np.tri(n, k=0 if sign < 0 else -1, dtype=bool)
        matrix[upper] = sign * values
        matrix.T[upper] = values
    else:
        matrix = np.ascontiguousarray(values.reshape(n, m).T)
    return matrix[:, 0] if n == 1 else matrix  # the format has no other way to a vector
