"""Damaged .nl files, with every operator and in every form, give a model or an error that has a place."""

import random
import re

import numpy as np
import pytest

from io_formats import ReadError
from io_formats.nl import read_header, read_nl
from tests.io_formats.nl.nl_models import SMALL, to_binary

OPERANDS = {  # None where a count comes first
    **dict.fromkeys([15, 16, 34, *range(37, 48), *range(49, 54), 77, 79], 1),
    **dict.fromkeys([0, 1, 2, 3, 5, 6, *range(20, 25), 28, 29, 30, 48, 76, 78, 80], 2),
    **dict.fromkeys([11, 12, 54, 70, 71]),
    35: 3,
}
LEAVES = ["v0", "v1", "v2", "v3", "n0", "n1", "n-2.5", "s2", "l-3"]
PATCHES = [
    *(b"", b"inf", b"nan", b"1e400", b"9" * 17, b"9" * 30, b"\xff\xff\xff\x7f", b"\x80\0\0\0"),
    *(bytes([byte]) for byte in b"0123456789+-.e_# \t\r\n\f\x1a\0\xffovnslfhCOJGVSFkxdbr"),
]


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return [rng.choice(LEAVES)]
    code = rng.choice(list(OPERANDS))
    count = OPERANDS[code] or rng.randrange(6)
    head = [f"o{code}"] if OPERANDS[code] else [f"o{code}", str(count)]
    return head + [record for _ in range(count) for record in expression(rng, depth - 1)]


def forms(rng):
    text = SMALL.replace("o2\nv0\no54\n2\nv3\nl2", "\n".join(expression(rng, 3)))
    return [text.encode(), to_binary(text), to_binary(text, ">")]


def outcome(data):
    """The objective and its gradient at the start, or the error's message."""
    try:
        problem = read_nl(data, "m.nl", None, relax=True)
    except ReadError as error:
        return str(error)
    return np.append(problem.objective.gradient(problem.x0), problem.objective.value(problem.x0)).tobytes()


def test_the_forms_agree():
    rng = random.Random(0)
    for _ in range(200):
        (result,) = {outcome(data) for data in forms(rng)}
        assert isinstance(result, bytes) or "a coefficient is NaN or infinite" in result


@pytest.mark.parametrize("seed", range(3))
def test_damaged_bodies(seed):
    rng = random.Random(seed)
    for _ in range(300):
        for data in forms(rng):
            damaged, body = bytearray(data), read_header(data, "m.nl").size
            for _ in range(rng.randint(1, 3)):
                start = rng.randint(body, len(damaged))
                damaged[start : start + rng.randrange(3)] = rng.choice(PATCHES)
            if isinstance(message := outcome(bytes(damaged)), str):
                assert re.match(r"m\.nl(, (line|byte) \d+: .|: in )", message) and message.isprintable()
