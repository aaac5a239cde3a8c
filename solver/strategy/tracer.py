"""What goes on inside an iteration, passed from the clock to the observer."""

from solver.arrays import Vector
from solver.linalg.symbolic import Symbolic
from solver.model.objective import QuadraticForm
from solver.observer import InnerIteration, Observer, Task
from solver.qp.progress import Progress
from solver.strategy.state import SolveState

FIRST_SUBPROBLEMS = 3  # so many subproblems of the start and of the first iteration are always logged
LONG = 0.5  # seconds after which any other subproblem is logged too


class Tracer:
    def __init__(self, state: SolveState, observer: Observer) -> None:
        self.state, self.observer = state, observer
        self._largest_factor = self._outer = self._number = self._subproblems = 0
        self._cost: Vector | None = None  # a new cost vector means a new subproblem
        self._held: list[InnerIteration] = []
        self._began = 0.0

    def __call__(self, event: Progress | Symbolic) -> None:
        if isinstance(event, Progress):
            self._stepped(event)
        elif event.entries > 2 * self._largest_factor:
            self._largest_factor = event.entries
            self.observer.factored(event.entries, event.flops)

    def _stepped(self, progress: Progress) -> None:
        state, seconds = self.state, self.state.clock.seconds()
        if (outer := state.iterations + state.has_begun) != self._outer:
            self._outer, self._number, self._subproblems = outer, 0, 0
        if progress.cost is not self._cost:
            self._cost, self._held, self._began = progress.cost, [], seconds
            self._subproblems += 1
        self._number += 1
        task = self._task(progress)
        objective = (
            state.working.model.value_out(progress.objective) if task == Task.MODEL else progress.objective
        )
        numbers = (
            progress.primal,
            progress.dual,
            progress.gap,
            progress.step,
            progress.added,
            progress.dropped,
        )
        self._held.append(
            InnerIteration(outer, self._number, progress.kind, task, objective, *numbers, seconds)
        )
        early = outer <= 1 and self._subproblems <= FIRST_SUBPROBLEMS
        if early or task == Task.MODEL or seconds - self._began >= LONG:
            for inner in self._held:
                self.observer.iterated_inside(inner)
            self._held = []
            state.clock.postpone_beat()

    def _task(self, progress: Progress) -> Task:
        model = self.state.working.model if hasattr(self.state, "working") else None
        if model is None or progress.region.A is not model.region.A:
            return Task.PROOF
        is_model = isinstance(model.objective, QuadraticForm) and progress.cost is model.objective.c
        return Task.MODEL if is_model else Task.PROJECTION
