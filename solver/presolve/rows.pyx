"""Reductions of one row: an empty, redundant, forcing or singleton row, or a doubleton equation."""

from libc.math cimport fabs, isfinite

from solver.presolve.lines cimport NONE, Entry, Line, Reach, cleaned_sum, reach_of
from solver.presolve.postsolve cimport FORCING_ROW, IMPLIED_BOUND, Reduction
from solver.presolve.remainder cimport rounding_of


cdef int reduce_row(Remainder model, int i) except -1:
    cdef Line* row = &model.line[i]
    cdef double low = model.low[i], high = model.high[i]
    cdef Reach below = reach_of(row, 1, model.low, model.high, NONE)
    cdef Reach above = reach_of(row, -1, model.low, model.high, NONE)
    cdef double room_up = high - below.total, room_down = -above.total - low
    cdef double rounding_up = rounding_of(below.terms + model.moved[i])
    cdef double rounding_down = rounding_of(above.terms + model.moved[i])
    if below.infinite == 0 and room_up <= rounding_up:
        return force(model, i, 1, room_up >= -rounding_up - inherited(model, row))
    if above.infinite == 0 and room_down <= rounding_down:
        return force(model, i, -1, room_down >= -rounding_down - inherited(model, row))
    if (not isfinite(low) or (below.infinite == 0 and below.total >= low)) and (
            not isfinite(high) or (above.infinite == 0 and -above.total <= high)):
        model.drop(i)
    elif row.length == 1:
        make_bound(model, i)
    elif row.length == 2 and low == high:
        solve_doubleton(model, i)
    return 0


cdef double inherited(Remainder model, const Line* row) noexcept:
    """The rounding error that the row inherits from implied bounds on its variables."""
    cdef double terms = 0
    cdef int p
    for p in range(row.length):
        terms += fabs(row.entries[p].value) * model.moved[row.entries[p].other]
    return rounding_of(terms)


cdef int force(Remainder model, int i, int side, bint reaches) except -1:
    """A forcing row: its upper (+1) or lower (−1) side fixes all its variables, or is infeasible."""
    cdef Line* row = &model.line[i]
    cdef int p, j, length = row.length
    if not reaches:
        model.contradict_by(i, -side, i, 0)
    if length > 0:
        model.postsolve.note(FORCING_ROW, i, NONE, side)
        model.postsolve.save(row.entries, length)
    model.drop(i)  # which leaves its entries in memory
    for p in range(length):
        j = row.entries[p].other
        model.fix(j, model.low[j] if side * row.entries[p].value > 0 else model.high[j], 0)
    return 0


cdef int make_bound(Remainder model, int i) except -1:
    cdef Entry entry = model.line[i].entries[0]
    cdef double first = model.low[i] / entry.value, second = model.high[i] / entry.value
    model.tighten(model.postsolve.note(IMPLIED_BOUND, i, entry.other, entry.value), min(first, second),
                  max(first, second))
    model.drop(i)
    return 0


cdef int solve_doubleton(Remainder model, int i) except -1:
    """Transfer one variable's bounds to the other, and eliminate it. The shorter column is preferred."""
    cdef const Entry* entries = model.line[i].entries
    cdef int p = model.line[entries[1].other].length < model.line[entries[0].other].length
    if not (model.linear[entries[p].other] and model.is_pivot(i, p)):
        p = 1 - p
        if not (model.linear[entries[p].other] and model.is_pivot(i, p)):
            return 0
    cdef Entry goes = entries[p], stays = entries[1 - p]
    cdef Reduction* step = model.postsolve.note(IMPLIED_BOUND, i, stays.other, stays.value)
    cdef double side = model.low[i]
    step.other_low, step.other_high = model.low[goes.other], model.high[goes.other]
    if (goes.value > 0) == (stays.value > 0):
        step.other_low, step.other_high = step.other_high, step.other_low
    model.postsolve.save(&goes, 1)
    model.moved[i] += fabs(side)
    model.tighten(step, cleaned_sum(side, -goes.value * step.other_low) / stays.value,
                  cleaned_sum(side, -goes.value * step.other_high) / stays.value)
    return model.substitute(goes.other, i, side)
