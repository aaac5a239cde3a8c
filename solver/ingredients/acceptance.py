"""Passing a method's iterate to the verifier, and acting on the evidence if it is rejected."""

from collections.abc import Callable
from typing import NamedTuple

from solver.checks.residuals import Answer, with_bound_duals
from solver.clock import Clock
from solver.model.problem import Problem, sharpen_derivatives
from solver.presolve.huge_sides import passes_left_out
from solver.stops import HugeSideReached, Stop, Switch
from solver.verify.evidence import Evidence, Kind, is_candidate
from solver.verify.verifier import refute

MOST_REFINEMENTS = 6  # of one answer. Each gains several digits, or removes one level of heavy terms.


class Solution(NamedTuple):
    """An answer that the verifier has passed."""

    answer: Answer
    curvature_checked: bool


class Refuted(Stop):
    """The verifier has a certificate, or a better point that the method would not find by itself."""

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence.kind.value)
        self.evidence = evidence


class Sharpened(Switch):
    def __init__(self) -> None:
        super().__init__("its differences are not accurate enough")


class Acceptance:
    def __init__(
        self,
        problem: Problem,
        relaxed: Problem,
        tol: float,
        clock: Clock,
        is_convex: Callable[[], bool],
        tighten: Callable[[Answer], Answer] | None = None,
    ) -> None:
        """The method works on `relaxed`. `tighten` maps a reformulation's answer to one of the model."""
        self._problem, self._relaxed, self._tol, self._clock = problem, relaxed, tol, clock
        self._is_convex, self._tighten = is_convex, tighten
        self.solution: Solution | None = None
        self.evidence: Evidence | None = None  # against the last answer
        self.refusals = self.refinements = 0

    def offer(self, answer: Answer, curvature_checked: bool = False) -> Solution | None:
        problem, self.evidence = self._problem, None
        if self._relaxed is not problem and passes_left_out(problem, self._relaxed, answer.x):
            raise HugeSideReached
        is_due = is_candidate(answer, self._tol)
        if is_sharper := is_due and sharpen_derivatives(problem):
            answer = with_bound_duals(problem, answer.x, answer.y, self._tol)
            is_due = is_candidate(answer, self._tol)
        solution = self.refined(answer, curvature_checked) if is_due else None
        if solution is None and is_sharper:
            raise Sharpened
        self.refusals += solution is None
        return solution

    def refined(self, answer: Answer, curvature_checked: bool = False) -> Solution | None:
        """The verified answer, or None. That of an LP or a convex QP is first iteratively refined."""
        problem, tol, clock = self._problem, self._tol, self._clock.apart()
        for _ in range(MOST_REFINEMENTS):
            self.evidence = evidence = refute(
                problem, answer, tol, clock, self._is_convex(), not curvature_checked
            )
            if evidence is None:
                answer = answer if self._tighten is None else self._tighten(answer)
                self.solution = Solution(answer, curvature_checked) if is_candidate(answer, tol) else None
                return self.solution
            if evidence.kind == Kind.SADDLE or evidence.certificate is not None:
                raise Refuted(evidence)
            if evidence.y is None:
                break
            answer = with_bound_duals(problem, evidence.x, evidence.y, tol)
            self.refinements += 1
        return None
