"""Implied free columns: where the rows keep a variable within its bounds, one of them is solved for it."""

from libc.math cimport INFINITY, fabs, isfinite

from solver.linalg.workspace cimport Workspace
from solver.presolve.lines cimport NONE, Entry, Line, Reach, reach_of, reach_without

cdef double ROUNDING
from solver.constants import ROUNDING

cdef int MOST_FILL = 4  # entries that a substitution may add, beyond those that it removes
cdef int LONG_ROW = 200  # entries, from which a row that has changed is not added up again in the same pass

cdef enum State:
    UNKNOWN, KNOWN, CHANGED


cdef struct Span:
    State state
    Reach below, above


cdef int substitute_free_columns(Remainder model) except -1:
    cdef Workspace memory = Workspace()
    cdef Span* spans = <Span*> memory.zeroed(model.size - model.n, sizeof(Span))
    cdef const Entry* pivot
    cdef int j, p, i
    for j in range(model.n):
        model.look_at(j)
        if model.gone[j] or not model.linear[j] or (pivot := best_row(model, j)) == NULL:
            continue
        if is_implied_free(model, j, spans) and model.is_pivot(pivot.other, pivot.mirror):
            for p in range(model.line[j].length):
                i = model.line[j].entries[p].other
                if spans[i - model.n].state == KNOWN:
                    spans[i - model.n].state = CHANGED
            model.substitute(j, pivot.other, active_side(model, j, pivot))
    return 0


cdef inline double active_side(Remainder model, int j, const Entry* entry) noexcept:
    """The side at which an equation holds, or to which a singleton's cost drives its row."""
    return model.low[entry.other] if model.cost[j] * entry.value > 0 else model.high[entry.other]


cdef const Entry* best_row(Remainder model, int j) noexcept:
    """The shortest row that may be solved for the column, if that adds few entries."""
    cdef const Line* column = &model.line[j]
    cdef const Entry* best = NULL
    cdef int p, i
    if column.length == 1 and model.cost[j] != 0:
        return column.entries if isfinite(active_side(model, j, column.entries)) else NULL
    for p in range(column.length):
        i = column.entries[p].other
        if model.low[i] == model.high[i]:
            if best == NULL or model.line[i].length < model.line[best.other].length:
                best = &column.entries[p]
    if best == NULL:
        return NULL
    cdef double others = model.line[best.other].length - 1
    return best if (column.length - 1) * others - column.length - others <= MOST_FILL else NULL


cdef bint is_implied_free(Remainder model, int j, Span* spans) noexcept:
    cdef bint has_low = model.low[j] == -INFINITY, has_high = model.high[j] == INFINITY
    cdef const Line* row
    cdef Span* span
    cdef Entry entry
    cdef int p
    for p in range(model.line[j].length):
        if has_low and has_high:
            break
        entry = model.line[j].entries[p]
        row, span = &model.line[entry.other], &spans[entry.other - model.n]
        if span.state == CHANGED and row.length >= LONG_ROW:
            continue
        if span.state != KNOWN:
            span[0] = Span(KNOWN, reach_of(row, 1, model.low, model.high, NONE),
                           reach_of(row, -1, model.low, model.high, NONE))
        has_low = has_low or stops(model, entry, span, -1, model.low[j])
        has_high = has_high or stops(model, entry, span, 1, model.high[j])
    return has_low and has_high


cdef inline bint stops(Remainder model, Entry entry, const Span* span, double way, double bound) noexcept:
    """Whether the row stops a variable that rises (+1) or falls (−1), at the latest at this bound."""
    cdef double sign = 1 if way * entry.value > 0 else -1
    cdef double side = model.high[entry.other] if sign > 0 else -model.low[entry.other]
    if side == INFINITY:
        return False
    cdef Reach rest = reach_without(span.below if sign > 0 else span.above, &model.line[entry.other], sign,
                                    model.low, model.high, entry.mirror)
    cdef double term = sign * entry.value * bound
    return rest.infinite == 0 and rest.total + term >= side - ROUNDING * (rest.terms + fabs(term))
