"""What a tape's derivatives cost, from one pass over it."""

import numpy as np

from solver.autodiff.operations cimport Op, is_flat
from solver.autodiff.tape cimport Tape
from solver.linalg.sparse cimport doubles

cdef double DENSE_SPEEDUP, LEAST_DENSITY, LEAST_SIDE
from solver.autodiff.dense_block import DENSE_SPEEDUP, LEAST_DENSITY, LEAST_SIDE

cdef enum:
    # What a pass over a node costs, as a number of multiplications.
    CHEAP_NODE = 4
    DEAR_NODE = 15  # one that calls the mathematical library


def gradient_lengths(Tape tape):
    """At most how many variables each node depends on: its children's together."""
    cdef int k, e
    cdef double total
    lengths = np.ones(tape.size)
    cdef double* length = doubles(lengths, tape.size)
    for k in range(tape.n, tape.size):
        total = 0
        for e in range(tape.start[k], tape.start[k + 1]):
            total += length[tape.child[e]]
        length[k] = 0 if is_flat(tape.op[k]) else min(total, tape.n)
    return lengths


def long_sums(Tape tape, int least):
    """The sums of at least so many variables on which a nonlinear operation depends."""
    cdef int k, e
    chosen = np.zeros(tape.size, np.int8)
    cdef signed char[::1] is_chosen = chosen
    cdef bint is_sum, is_long
    for k in range(tape.size - 1, -1, -1):
        is_sum, is_long = tape.op[k] == Op.LINEAR, tape.start[k + 1] - tape.start[k] >= least
        for e in range(tape.start[k], tape.start[k + 1]):
            is_long &= tape.child[e] < tape.n
            is_chosen[tape.child[e]] |= is_chosen[k] or not is_sum
        is_chosen[k] &= is_sum and is_long
    return np.flatnonzero(chosen).astype(np.int32)


def work_of(Tape tape):
    """Estimates of the multiplications in a gradient, a Hessian product and the Hessian, and its entries."""
    cdef int k, e, op
    cdef double a, b, live, operations = 0, calls = 0, forward = 0, outer = 0, dense = 0
    lengths = gradient_lengths(tape)
    cdef double* length = doubles(lengths, tape.size)
    for k in range(tape.n, tape.size):
        op, a = tape.op[k], 0
        for e in range(tape.start[k], tape.start[k + 1]):
            a += length[tape.child[e]]
        if op == Op.LINEAR:
            continue
        operations, forward = operations + CHEAP_NODE, forward + a
        calls += DEAR_NODE * (Op.POWER <= op <= Op.XLOGX or op == Op.RAISE or op == Op.ARCTAN2)
        if op <= Op.LOGDET:
            live = tape.determinant(k).count
            operations += (tape.start[k + 1] - tape.start[k]) ** 1.5
            outer += max(live * live, length[k] * length[k])
        elif op == Op.MULTIPLY:
            b = length[tape.child[tape.start[k]]]
            outer += 2 * b * (a - b)
        elif op <= Op.HUBER:
            outer += length[k] * length[k]
            if length[k] >= max(LEAST_SIDE, LEAST_DENSITY * tape.n):
                dense += length[k] * length[k]
    sweep = tape.edges + tape.size + operations
    hessian = 2 * sweep + forward + (outer - dense) + dense / DENSE_SPEEDUP
    return 2 * (sweep + calls), 2 * sweep + operations, hessian, min(outer, float(tape.n) ** 2)
