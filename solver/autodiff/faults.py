"""Where on a tape a value or a derivative fails, and where it has kinks, in the words of the model."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape

Describe = Callable[[int], str]  # from a node's origin to the words that name its subexpression

SWITCHING = (Op.ABS, Op.MINIMUM, Op.MAXIMUM, Op.NORM, Op.SIGN, Op.LESS, Op.LESS_EQUAL)


def switches(tape: Tape, x: Vector) -> tuple[Vector, Indices]:
    tape.all_outputs(x)
    nodes = np.flatnonzero(np.isin(tape.ops, SWITCHING))
    first, last = tape.starts[nodes], tape.starts[nodes + 1] - 1
    other = np.where(last > first, tape.values[tape.children[last]], tape.constants[nodes])
    return tape.values[tape.children[first]] - other, tape.origins[nodes]


def explain(tape: Tape, x: Vector, describe: Describe, wanted: NDArray[np.bool_]) -> str | None:
    """Name the innermost operation that spoils a `wanted` output, or else one that spoils a derivative."""
    tape.gradient(x, wanted.astype(float))
    finite, outputs = np.isfinite(tape.values), tape.outputs[wanted]
    if not finite[outputs].all():
        node = outputs[finite[outputs].argmin()]
        while not finite[children := _children(tape, node)].all():
            node = children[finite[children].argmin()]
        return None if node < tape.n else _fault(tape, node, describe, tape.values[node])
    parents = np.repeat(np.arange(tape.size), np.diff(tape.starts))
    steep = ~np.isfinite(tape.partials) & (tape.degrees[tape.children] > 0)
    if (felt := steep & (tape.adjoints[parents] != 0)).any():
        steep = felt
    elif tape.singular_variables(outputs) is None:
        return None
    return _fault(tape, parents[steep.argmax()], describe, None)


def fault(name: str, value: float | None, arguments: Sequence[float]) -> str:
    """The words for an operation whose value is not finite, or, without a value, whose derivative is not."""
    words = f"{name} has no finite derivative" if value is None else f"{name} is {value}"
    listed = " and ".join(f"{argument:.6g}" for argument in arguments)
    if not listed:  # such a node may be only a part of the named function, with the opposite sign
        return f"{name} is infinite" if value is not None and math.isinf(value) else words
    return f"{words} where its {'argument is' if len(arguments) == 1 else 'arguments are'} {listed}"


def _fault(tape: Tape, node: int, describe: Describe, value: float | None) -> str:
    arguments = [] if tape.ops[node] <= Op.LOGDET else tape.values[_children(tape, node)].tolist()
    return fault(describe(int(tape.origins[node])), value, arguments)


def _children(tape: Tape, node: int) -> Indices:
    return tape.children[tape.starts[node] : tape.starts[node + 1]]
