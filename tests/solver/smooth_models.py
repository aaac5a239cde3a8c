"""Smooth convex models on degenerate polyhedra, with each variable and row in a unit of its own."""

import numpy as np

import pasa
from tests.solver.certificates.flawed_models import Draft, SparseDraft


def smooth_model(seed, decades, in_ball=False):
    """A QP with a planted solution, plus convex terms that are least there. Returns it and its optimum."""
    draft = (Draft if seed % 2 else SparseDraft)(seed, quadratic=True)
    optimum, rng = draft.bounded(), draft.rng
    rows, u = (10 ** rng.uniform(-decades, decades, size) for size in (draft.m, draft.n))
    curved = np.r_[1.0, (rng.random(draft.n) < 0.5)[1:]]
    data = {"u": u, "c": draft.c * u, "R": draft.root * u, "best": 1.0 * draft.x, "k": curved}
    constraints, is_equation = {}, draft.bl == draft.bu
    for name, sign, sides, mask in (
        ("l", ">=", draft.bl, ~is_equation),
        ("h", "<=", draft.bu, ~is_equation),
        ("e", "==", draft.bl, is_equation),
    ):
        if (mask := mask & np.isfinite(sides)).any():
            data |= {f"A{name}": (draft.A * np.outer(rows, u))[mask], f"b{name}": (sides * rows)[mask]}
            constraints[name] = f"A{name} @ x {sign} b{name}"
    if in_ball:  # the solution is on its surface, with a multiplier of 1
        g = np.r_[1.0, rng.integers(-2, 3, draft.n)[1:]]
        data |= {"g": g, "s": 10 ** rng.uniform(-decades, decades), "c": (draft.c - 2 * g) * u}
        constraints["ball"] = "s * sum((u * x - best + g)**2) <= s * (g @ g)"
        optimum -= 2 * g @ draft.x
    problem = pasa.model(
        data=data,
        variables={"x": {"size": int(draft.n), "lower": draft.lo / u, "upper": draft.hi / u}},
        minimize="c @ x + sum((R @ x)**2) / 2 + k @ (sqrt(1 + (u * x - best)**2) - 1)",
        subject_to=constraints,
    )
    return problem, optimum
