"""The other solvers by name, and how each is installed."""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import click

from pasa_cli.bench import qp_peers
from pasa_cli.bench.answer import Run
from solver import Problem

Peer = Callable[[Problem, float, float], Run]

DIRECT = ("piqp", "highs", "ipopt")  # the others go through qpsolvers
PACKAGES = {
    **{name: name for name in ("clarabel", "cvxopt", "daqp", "ecos", "kvxopt", "mosek", "osqp")},
    **{name: name for name in ("piqp", "qpalm", "qpax", "quadprog", "scs")},
    "copt": "coptpy",
    "gurobi": "gurobipy",
    "highs": "highspy",
    "ipopt": "casadi",
    "proxqp": "proxsuite",
}


def peer(name: str) -> Peer:
    if name == "ipopt":
        from pasa_cli.bench.ipopt import ipopt

        return ipopt
    return getattr(qp_peers, name) if name in DIRECT else partial(qp_peers.through_qpsolvers, name)


def require_peer(name: str) -> None:
    if name in DIRECT and find_spec(PACKAGES[name]):
        return
    with warnings.catch_warnings(action="ignore"):
        from qpsolvers import available_solvers
    if name not in available_solvers:
        if name in PACKAGES:
            raise click.ClickException(f"{name} is not installed: pip install {PACKAGES[name]}")
        known = ", ".join(sorted({*PACKAGES, *available_solvers}))
        raise click.UsageError(
            f"--against: '{name}' is not an installed qpsolvers back end, nor one of {known}"
        )
    if name not in qp_peers.SETTINGS:
        warnings.warn(
            f"{name} runs at its own default tolerances, which may fall short of --tol", stacklevel=1
        )
