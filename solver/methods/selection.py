"""Which method runs on a model."""

from solver.methods.auto import auto, plan
from solver.methods.catalogue import lack, named
from solver.model.problem import Problem
from solver.run.books import Method
from solver.run.result import Start, UnsuitableMethod


def choose_method(problem: Problem, start: Start | None = None) -> str:
    """The method that `auto` begins with."""
    return next(plan(problem, start)).name


def load_method(name: str, problem: Problem, start: Start | None = None) -> Method:
    """The method of that name, or UnsuitableMethod if it cannot take the model."""
    if name == "auto":
        return Method(named(choose_method(problem, start), problem).name, auto)
    if reason := lack(name, problem):
        raise UnsuitableMethod(f"method {name} {reason}; use {choose_method(problem)}")
    return named(name, problem)
