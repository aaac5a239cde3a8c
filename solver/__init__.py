"""Minimize a smooth function over a polyhedron by two-phase active set methods."""

from solver.driver import solve
from solver.objective import Quadratic
from solver.problem import Problem
from solver.result import Result, Start, Status

__all__ = ["Problem", "Quadratic", "Result", "Start", "Status", "solve"]
