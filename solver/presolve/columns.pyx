"""Reductions of one column: a fixed variable, dual fixing, and a column singleton that is a slack."""

from libc.math cimport fabs, isfinite

from solver.presolve.lines cimport Entry, Line, cleaned_sum, least_term
from solver.presolve.postsolve cimport SLACK_COLUMN, Reduction


cdef int reduce_column(Remainder model, int j) except -1:
    if model.low[j] == model.high[j]:
        model.fix(j, model.low[j], 0)
    elif model.linear[j] and not follow_cost(model, j) and is_slack(model, j):
        absorb_slacks(model, model.line[j].entries[0].other)
    return 0


cdef bint follow_cost(Remainder model, int j) except -1:
    """Dual fixing: a variable goes to a bound if neither its cost nor any row opposes the move."""
    cdef double low = model.low[j], high = model.high[j], cost = model.cost[j]
    cdef bint may_fall = cost == 0 or (cost > 0 and isfinite(low))
    cdef bint may_rise = cost == 0 or (cost < 0 and isfinite(high))
    cdef Entry entry
    cdef int p
    for p in range(model.line[j].length):
        entry = model.line[j].entries[p]
        may_fall &= not isfinite(model.low[entry.other] if entry.value > 0 else model.high[entry.other])
        may_rise &= not isfinite(model.high[entry.other] if entry.value > 0 else model.low[entry.other])
        if not (may_fall or may_rise):
            break
    if not (may_fall or may_rise):
        return False
    if may_fall and may_rise:
        may_fall = fabs(low) <= fabs(high)
    if isfinite(low if may_fall else high):
        model.fix(j, low if may_fall else high, 1 if may_fall else -1)
    else:
        relieve_rows(model, j)
    return True


cdef int relieve_rows(Remainder model, int j) except -1:
    """Drop the rows of a zero-cost variable that can satisfy them all by moving towards an infinite bound."""
    cdef int i
    while model.line[j].length > 0:
        i = note_slack(model, j)
        model.matrix.remove(j, 0)
        model.note_activity(i)
        model.drop(i)
    return model.fix(j, min(max(0.0, model.low[j]), model.high[j]), 0)


cdef inline bint is_slack(Remainder model, int j) noexcept:
    """A zero-cost column singleton. One with a cost is often a penalty, which would swamp other costs."""
    return model.line[j].length == 1 and model.linear[j] and model.cost[j] == 0


cdef int absorb_slacks(Remainder model, int i) except -1:
    """Widen the row's sides by what its slacks can add. All go at once, so that the row is saved once."""
    cdef Line* row = &model.line[i]
    cdef double least, most
    cdef int p, j
    for p in range(row.length - 1, -1, -1):
        j = row.entries[p].other
        if is_slack(model, j):
            least = least_term(row.entries[p].value, j, model.low, model.high)
            most = -least_term(-row.entries[p].value, j, model.low, model.high)
            note_slack(model, j)
            model.low[i], model.high[i] = cleaned_sum(model.low[i], -most), cleaned_sum(model.high[i], -least)
            model.drop(j)
    model.touch(i)
    return model.note_activity(i)


cdef int note_slack(Remainder model, int j) except -1:
    """Push the column on the postsolve stack as the slack of its first row, and return that row."""
    cdef Entry entry = model.line[j].entries[0]
    cdef Reduction* step = model.postsolve.note(SLACK_COLUMN, j, entry.other, entry.value)
    step.low, step.high = model.low[j], model.high[j]
    step.other_low, step.other_high = model.low[entry.other], model.high[entry.other]
    return entry.other
