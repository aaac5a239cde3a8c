"""Which kinks of a tape can become epigraph variables, from the model's monotonicity in each node."""

import numpy as np

from solver.autodiff.forms cimport Form, Forms, trend
from solver.autodiff.operations cimport Op
from solver.autodiff.tape cimport Tape
from solver.linalg.sparse cimport doubles, flags, ints

cdef enum:
    DOWN = 1  # a smaller value of the node is better
    UP = 2  # a larger one is better
    SHARP = 4  # some use of the node does not smooth its kink, as a square would


cdef inline int passed_on(int push, int rise) noexcept:
    if rise == 0:
        return DOWN | UP
    return push if rise > 0 else (DOWN if push & UP else 0) | (UP if push & DOWN else 0)


cdef inline bint smooths(Tape tape, int k, int c) noexcept:
    """Whether k is flat where its child c has a kink, which is at c = 0."""
    cdef bint at_zero = tape.start[c + 1] - tape.start[c] == 1 and tape.constant[c] == 0
    return at_zero and (
        tape.op[k] == Op.SQUARE or tape.op[k] == Op.HUBER or (tape.op[k] == Op.POWER and tape.constant[k] > 1)
    )


def choose(Tape tape, lo, hi, senses):
    """For each node, the kink whose epigraph variable replaces it, or −1. A tree of maxima shares one.

    An output's sense is 1 if it is to be small, −1 if large, and 0 if either may be wanted.
    """
    cdef Forms forms = Forms(tape, lo, hi, True).sweep()
    cdef int k, e, c, op, rise, above
    cdef double* sense = doubles(senses, tape.m)
    pushes, users = np.zeros(tape.size, np.int8), np.zeros(tape.size, np.int32)
    roots = np.full(tape.size, -1, np.int32)
    cdef signed char* push = flags(pushes, tape.size)
    cdef int* root = ints(roots, tape.size)
    cdef int* only_user = ints(users, tape.size)  # or −1 where there are several
    for k in range(tape.m):
        push[tape.output[k]] |= SHARP | passed_on(DOWN, <int> sense[k])
        only_user[tape.output[k]] = -1
    for k in range(tape.size - 1, tape.n - 1, -1):
        op, above = tape.op[k], only_user[k]
        if push[k] == 0 or op == Op.SHIFT:
            continue
        if op in (Op.ABS, Op.MAXIMUM, Op.MINIMUM) and push[k] == SHARP | (UP if op == Op.MINIMUM else DOWN):
            joins = above > 0 and root[above] >= 0 and tape.op[above] == (Op.MAXIMUM if op == Op.ABS else op)
            root[k] = root[above] if joins else k
        for e in range(tape.start[k], tape.start[k + 1]):
            c = tape.child[e]
            if op == Op.LINEAR:
                rise = 1 if tape.partial[e] > 0 else -1
            elif op <= Op.LOGDET:
                rise = 0
            else:
                rise = trend(op, forms.form[tape.child[tape.start[k]]], forms.second(k), e - tape.start[k])
            push[c] |= passed_on(push[k] & ~SHARP, rise) | (0 if smooths(tape, k, c) else SHARP)
            only_user[c] = k if only_user[c] == 0 else -1
    return roots
