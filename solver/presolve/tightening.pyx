"""Bound tightening, on the variables by the rows, and on the rows' duals by the linear columns.

The tighter bounds reveal redundant rows, infeasibility, and dominated columns.
They are then discarded, since keeping them would only make the solution degenerate.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy, memset

from solver.linalg.sparse cimport doubles
from solver.linalg.workspace cimport Workspace
from solver.presolve.lines cimport NONE, Entry, Line, Reach, cleaned_sum, reach_of, reach_without

cdef double FEASIBLE, PROGRESS
from solver.constants import FEASIBLE, PROGRESS

cdef int PASSES = 3  # of propagation over all lines


cdef struct Inference:
    # sign · line ≤ sign · its side gave the line's entry at `place` a new bound.
    int line, place
    double sign


cdef class Tightening:
    """The lines from `first` to `end` are constraints on the others. The caller sets all the sides."""

    cdef Workspace memory
    cdef Remainder model
    cdef int first, end
    cdef double* low
    cdef double* high
    cdef signed char* stale
    cdef Inference* trail
    cdef Py_ssize_t inferences, most_inferences
    # In `explain`, the weight of each lower and upper side:
    cdef double* on_low
    cdef double* on_high

    def __init__(self, Remainder model, int first, int end):
        self.model, self.first, self.end, self.memory = model, first, end, Workspace()
        self.low, self.high = self.memory.doubles(model.size), self.memory.doubles(model.size)
        self.on_low, self.on_high = self.memory.doubles(model.size), self.memory.doubles(model.size)
        self.stale = self.memory.flags(model.size)
        memset(self.stale, True, model.size)
        self.most_inferences = 2 * PASSES * <Py_ssize_t> (model.size - (end - first))
        self.trail = <Inference*> self.memory.unset(self.most_inferences, sizeof(Inference))

    cdef Inference propagate(self) except *:
        """Tighten the bounds. Return the line and the sign of a side that cannot be met, if one shows."""
        cdef int k
        for _ in range(PASSES):
            self.model.clock.tick()
            for k in range(self.first, self.end):
                if self.stale[k] and self.model.line[k].length > 0:
                    self.stale[k] = False
                    if self.high[k] < INFINITY and not self.infer(k, 1, self.high[k]):
                        return Inference(k, NONE, 1)
                    if self.low[k] > -INFINITY and not self.infer(k, -1, -self.low[k]):
                        return Inference(k, NONE, -1)
        return Inference(NONE, NONE, 0)

    cdef bint infer(self, int k, double sign, double side) noexcept:
        cdef const Line* line = &self.model.line[k]
        cdef double* low = self.low
        cdef double* high = self.high
        cdef Reach whole = reach_of(line, sign, low, high, NONE), rest
        cdef double room = side - whole.total, entry, bound
        cdef int p, q, j
        if whole.infinite > 1:
            return True
        if whole.infinite == 0 and room < -FEASIBLE * (whole.terms + fabs(side)):
            return False
        for p in range(line.length):
            j, entry = line.entries[p].other, sign * line.entries[p].value
            if whole.infinite == 0 and not room < PROGRESS * fabs(entry) * (high[j] - low[j]):
                continue
            rest = reach_without(whole, line, sign, low, high, p)
            if rest.infinite > 0 or self.inferences == self.most_inferences:
                continue
            bound = cleaned_sum(side, -rest.total) / entry
            if entry > 0 and max(bound, low[j]) < high[j]:
                high[j] = max(bound, low[j])
            elif entry < 0 and min(bound, high[j]) > low[j]:
                low[j] = min(bound, high[j])
            else:
                continue
            self.trail[self.inferences] = Inference(k, p, sign)
            self.inferences += 1
            for q in range(self.model.line[j].length):
                self.stale[self.model.line[j].entries[q].other] = True
            self.stale[k] = False
        return True

    cdef void explain(self) noexcept:
        """Build a Farkas proof: move each inferred bound's weight to the side and bounds that implied it."""
        cdef Py_ssize_t at = self.inferences, batch
        cdef Inference step
        cdef const Entry* entries
        cdef double* weight
        cdef double total, entry
        while at > 0:
            step, total, batch = self.trail[at - 1], 0, at
            entries = self.model.line[step.line].entries
            while at > 0 and self.trail[at - 1].line == step.line and self.trail[at - 1].sign == step.sign:
                at -= 1
                entry = step.sign * entries[self.trail[at].place].value
                total += self.weight_of(entries[self.trail[at].place].other, entry)[0] / fabs(entry)
            if total == 0:
                continue
            self.lean_on(step, total)
            for batch in range(at, batch):  # a variable's own term took no part in its bound
                entry = step.sign * entries[self.trail[batch].place].value
                weight = self.weight_of(entries[self.trail[batch].place].other, entry)
                self.weight_of(entries[self.trail[batch].place].other, -entry)[0] -= weight[0]
                weight[0] = 0

    cdef inline double* weight_of(self, int k, double sign) noexcept:
        return &self.on_high[k] if sign > 0 else &self.on_low[k]

    cdef void lean_on(self, Inference step, double weight) noexcept:
        """Put this weight on the line's side, and on the bounds at which its terms are least."""
        cdef const Line* line = &self.model.line[step.line]
        cdef int p
        self.weight_of(step.line, step.sign)[0] += weight
        for p in range(line.length):
            self.weight_of(line.entries[p].other, -step.sign * line.entries[p].value)[0] += (
                weight * fabs(line.entries[p].value))

    cdef void find_sources(self) noexcept:
        """Mark the lines that the final bounds follow from, by a weight. They must stay."""
        cdef Py_ssize_t at
        cdef Inference step
        cdef Entry entry
        cdef double* needed
        cdef int k, leaned = NONE
        for k in range(self.model.size):
            self.on_low[k] = self.on_high[k] = not self.first <= k < self.end
        for at in range(self.inferences - 1, -1, -1):
            step = self.trail[at]
            entry = self.model.line[step.line].entries[step.place]
            needed = self.weight_of(entry.other, step.sign * entry.value)
            if needed[0] != 0 and leaned != 2 * step.line + (step.sign > 0):
                self.lean_on(step, 1)
                leaned = 2 * step.line + (step.sign > 0)
            needed[0] = 0

    cdef inline bint is_source(self, int k) noexcept:
        return self.on_low[k] + self.on_high[k] != 0

    cdef inline bint stays_above(self, int k, double sign, double level) noexcept:
        """Whether sign · line k is at least this level within the tightened bounds."""
        if level == -INFINITY:
            return True
        cdef Reach reach = reach_of(&self.model.line[k], sign, self.low, self.high, NONE)
        return reach.infinite == 0 and reach.total >= level


cdef int drop_implied_rows(Remainder model) except -1:
    cdef Tightening box = Tightening(model, model.n, model.size)
    memcpy(box.low, model.low, model.size * sizeof(double))
    memcpy(box.high, model.high, model.size * sizeof(double))
    cdef Inference conflict = box.propagate()
    cdef int i
    if conflict.line != NONE:
        return contradict(box, conflict)
    if box.inferences == 0:
        return 0
    box.find_sources()
    for i in range(model.n, model.size):
        if not (model.gone[i] or box.is_source(i)):
            if box.stays_above(i, 1, model.low[i]) and box.stays_above(i, -1, -model.high[i]):
                model.drop(i)
    return 0


cdef int contradict(Tightening box, Inference conflict) except -1:
    """Raise Contradiction, unless the infeasibility is only rounding amplified by the inferences."""
    cdef Remainder model = box.model
    cdef Reach reach = reach_of(&model.line[conflict.line], conflict.sign, box.low, box.high, NONE)
    cdef double side = model.high[conflict.line] if conflict.sign > 0 else -model.low[conflict.line]
    cdef double terms = 0
    cdef int k
    box.lean_on(conflict, 1)
    box.explain()
    duals = np.zeros(model.size)
    cdef double* dual = doubles(duals, model.size)
    for k in range(model.size):
        if k >= model.n:
            dual[k] = box.on_low[k] - box.on_high[k]
        if isfinite(model.low[k]):
            terms += box.on_low[k] * (fabs(model.low[k]) + model.moved[k])
        if isfinite(model.high[k]):
            terms += box.on_high[k] * (fabs(model.high[k]) + model.moved[k])
    return model.contradict(duals) if reach.total - side > FEASIBLE * terms else 0


cdef int fix_dominated_columns(Remainder model) except -1:
    """A variable with no upper bound has a reduced cost of at least 0, which bounds its rows' duals."""
    cdef Tightening box = Tightening(model, 0, model.n)
    cdef int j, k
    for k in range(model.size):
        box.low[k], box.high[k] = -INFINITY, INFINITY
        if k >= model.n:
            box.low[k] = 0 if model.high[k] == INFINITY else -INFINITY
            box.high[k] = 0 if model.low[k] == -INFINITY else INFINITY
        elif model.linear[k]:
            box.low[k] = model.cost[k] if model.low[k] == -INFINITY else -INFINITY
            box.high[k] = model.cost[k] if model.high[k] == INFINITY else INFINITY
    if box.propagate().line != NONE or box.inferences == 0:
        return 0
    box.find_sources()
    for j in range(model.n):
        if model.linear[j] and not (model.gone[j] or box.is_source(j)):
            if isfinite(model.low[j]) and box.stays_above(j, -1, -model.cost[j]):
                model.fix(j, model.low[j], 1)
            elif isfinite(model.high[j]) and box.stays_above(j, 1, model.cost[j]):
                model.fix(j, model.high[j], -1)
    return 0
