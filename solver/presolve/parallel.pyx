"""Rows, and linear columns, that are multiples of each other. They hash alike once divided by an entry."""

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy

from solver.linalg.workspace cimport Workspace
from solver.presolve.lines cimport NONE, Entry, Line, cleaned_sum, least_term
from solver.presolve.postsolve cimport PARALLEL_COLUMN, PARALLEL_ROW, Reduction
from solver.presolve.remainder cimport rounding_of

cdef double ROUNDING
from solver.constants import ROUNDING

cdef unsigned long long GOLDEN_RATIO = 0x9E3779B97F4A7C15  # of 2⁶⁴, which spreads a hash's bits


cdef struct Slot:
    unsigned int key
    int line  # 1 more than its number, so that 0 is an empty slot


cdef int merge_parallel_lines(Remainder model) except -1:
    merge_among(model, model.n, model.size)
    return merge_among(model, 0, model.n)


cdef int merge_among(Remainder model, int first, int end) except -1:
    cdef Workspace memory = Workspace()
    cdef unsigned long long key, mask = 1
    while mask < 2 * <unsigned long long> (end - first):
        mask = 2 * mask + 1
    cdef Slot* table = <Slot*> memory.zeroed(mask + 1, sizeof(Slot))
    cdef Py_ssize_t slot
    cdef double ratio
    cdef int k, other
    for k in range(first, end):
        if model.line[k].length == 0 or (k < model.n and not model.linear[k]):
            continue
        model.look_at(k)
        key = hash_of(&model.line[k])
        slot = (key >> 32) & mask
        while table[slot].line != 0 and table[slot].key != <unsigned int> key:
            slot = (slot + 1) & mask
        other = table[slot].line - 1
        if other != NONE and (ratio := ratio_of(model, k, other)) != 0:
            if k < model.n:
                merge_columns(model, k, other, ratio)
            else:
                merge_rows(model, k, other, ratio)
        if not model.gone[k]:
            table[slot] = Slot(<unsigned int> key, k + 1)
    return 0


cdef unsigned long long hash_of(const Line* line) noexcept:
    """A hash of the line divided by its leading entry, independent of the entries' order."""
    cdef unsigned long long key = 0, part
    cdef unsigned int bits
    cdef float rounded
    cdef int p, leader = 0
    for p in range(1, line.length):
        if line.entries[p].other < line.entries[leader].other:
            leader = p
    cdef double inverse = 1 / line.entries[leader].value
    for p in range(line.length):
        rounded = <float> (line.entries[p].value * inverse)
        memcpy(&bits, &rounded, sizeof(float))
        part = (<unsigned long long> bits << 32 | <unsigned int> line.entries[p].other) * GOLDEN_RATIO
        key += (part ^ part >> 31) * GOLDEN_RATIO
    return key


cdef double ratio_of(Remainder model, int k, int other) noexcept:
    """Line k over the other, or 0 if they are not parallel."""
    cdef double ratio = 0, value
    cdef Entry entry
    cdef int p, q
    if model.line[k].length != model.line[other].length:
        return 0
    model.matrix.scatter(other)
    for p in range(model.line[k].length):
        entry = model.line[k].entries[p]
        q = model.matrix.place[entry.other]
        value = 0 if q == NONE else model.line[other].entries[q].value
        if p == 0 and q != NONE:
            ratio = entry.value / value
        if not fabs(entry.value - ratio * value) <= ROUNDING * fabs(entry.value):
            ratio = 0
            break
    model.matrix.unscatter(other)
    return ratio


cdef int merge_rows(Remainder model, int i, int other, double ratio) except -1:
    cdef double first = model.low[i] / ratio, second = model.high[i] / ratio
    cdef double low = min(first, second), high = max(first, second)
    cdef double moved = model.moved[other] + model.moved[i] / fabs(ratio)
    if low - model.high[other] > rounding_of(moved + fabs(low)):
        model.contradict_by(i, 1 / ratio, other, -1)
    if model.low[other] - high > rounding_of(moved + fabs(high)):
        model.contradict_by(i, -1 / ratio, other, 1)
    model.tighten(model.postsolve.note(PARALLEL_ROW, i, other, ratio), low, high)
    model.drop(i)
    return 0


cdef int merge_columns(Remainder model, int j, int other, double ratio) except -1:
    """Merge columns with proportional costs. Otherwise fix the dominated one, if the other is unbounded."""
    cdef double premium = cleaned_sum(model.cost[j], -ratio * model.cost[other])
    if premium != 0:
        return (give_way(model, j, other, ratio, premium)
                or give_way(model, other, j, 1 / ratio, -premium / ratio))
    cdef Reduction* step = model.postsolve.note(PARALLEL_COLUMN, j, other, ratio)
    step.low, step.high = model.low[j], model.high[j]
    step.other_low, step.other_high = model.low[other], model.high[other]
    model.low[other] += least_term(ratio, j, model.low, model.high)
    model.high[other] -= least_term(-ratio, j, model.low, model.high)
    model.moved[other] += fabs(ratio) * model.moved[j]
    model.stale[other] = True
    model.drop(j)
    return 0


cdef bint give_way(Remainder model, int j, int other, double ratio, double premium) except -1:
    cdef double bound = model.low[j] if premium > 0 else model.high[j]
    cdef double limit = model.high[other] if (premium > 0) == (ratio > 0) else model.low[other]
    if not isfinite(bound) or isfinite(limit):
        return False
    model.fix(j, bound, 1 if premium > 0 else -1)
    return True
