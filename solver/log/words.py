"""The phrases and styles that the log shares with the command's other messages."""

from solver.model.objective import Quadratic
from solver.model.problem import Problem

Piece = str | tuple[str, str]  # text, or text and its style in rich's terms
CONFLICT_LINES = 12


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def objective_kind(problem: Problem) -> str:
    if not isinstance(problem.objective, Quadratic):
        return "nonlinear"
    return "quadratic" if problem.objective.H.entries else "linear"


def shortened(lines: tuple[str, ...]) -> tuple[str, ...]:
    """As much of a list as a summary has room for."""
    if len(lines) <= CONFLICT_LINES + 1:
        return lines
    return (*lines[:CONFLICT_LINES], f"and {len(lines) - CONFLICT_LINES:,} more in the solution")


def status_style(status: str) -> str:
    return {"optimal": "bold green", "error": "bold red", "false": "bold red"}.get(status, "bold yellow")
