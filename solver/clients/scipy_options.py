"""The options of SciPy's own methods, in pasa's terms."""

import math
import multiprocessing
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning

from solver.arrays import Vector, as_vector
from solver.options import OPTIONS, Options, checked_options

# As for L-BFGS-B. A function that is not smooth, or a wrong gradient, can keep a method creeping for ever.
MAXITER = 15000
TIGHTEST = 1e-12  # the least tolerance that `ftol` or `gtol` sets
OURS = tuple(option.name for option in OPTIONS)
SCIPYS = ("maxiter", "maxfun", "ftol", "gtol", "eps", "finite_diff_rel_step", "workers", "disp", "verbose")


class Settings(NamedTuple):
    options: Options
    needed_tol: float  # for success. `ftol` and `gtol` may ask for more, as far as that can be had.
    verbose: bool
    most_values: float
    eps: Any
    relative_step: Any
    workers: Any

    def step_for(self, x0: Vector) -> Vector | None:
        """The user's step of differences for each variable, if there is one."""
        name, step = ("finite_diff_rel_step", self.relative_step) if self.eps is None else ("eps", self.eps)
        if step is None:
            return None
        steps = as_vector(name, step, len(x0))
        if not (steps > 0).all():
            raise ValueError(f"{name} must be above 0, not {step!r}")
        return steps * np.maximum(np.abs(x0), 1.0) if self.eps is None else steps

    @contextmanager
    def pool(self) -> Iterator[Callable[..., Iterable[Any]] | None]:
        """A function like `map` for the points of differences, or None to take them in turn."""
        if self.workers in (None, 1) or callable(self.workers):
            yield self.workers if callable(self.workers) else None
        else:
            with multiprocessing.Pool(None if self.workers == -1 else int(self.workers)) as pool:
                yield pool.map


def read_settings(given: dict[str, Any], others: tuple[str, ...] = (), stacklevel: int = 4) -> Settings:
    """`others` are the further options that the caller takes."""
    known = OURS + SCIPYS + others
    given = {name: value for name, value in given.items() if value is not None}
    if unknown := [name for name in given if name not in known]:
        message = f"Unknown solver options: {', '.join(unknown)}; the options are {', '.join(known)}"
        warnings.warn(message, OptimizeWarning, stacklevel=stacklevel)
    options = {name: value for name, value in given.items() if name in OURS}
    if (limit := given.get("maxiter", MAXITER)) != np.inf:
        options.setdefault("max_iter", _whole(limit))
    given = {name: value for name, value in given.items() if name in known}
    tol, needed = _tolerance(given), options.get("tol", Options.tol)
    if tol < (needed if "tol" in options else math.inf):
        options["tol"] = max(tol, TIGHTEST)
    workers = given.get("workers")
    if not (
        workers is None
        or callable(workers)
        or (isinstance(workers, Integral) and (int(workers) > 0 or workers == -1))
    ):
        raise ValueError(
            f"workers must be a number of processes, -1, or a function like map, not {workers!r}"
        )
    verbose, most_values = (
        bool(given.get("disp") or given.get("verbose")),
        min(_number(given, "maxfun"), _number(given, "max_nfev")),
    )
    step = given.get("eps"), given.get("finite_diff_rel_step")
    return Settings(checked_options(options), needed, verbose, _whole(most_values), *step, workers)


def _tolerance(given: dict[str, Any]) -> float:
    """`gtol` bounds the gradient, as `tol` does. The error of f is about the square of that, so a small
    `ftol` asks for its root. A loose one is taken as it is, and 0 turns each off, as in SciPy.
    """
    ftol, gtol, xtol = (_number(given, name) or math.inf for name in ("ftol", "gtol", "xtol"))
    return min(gtol, xtol, max(ftol, min(math.sqrt(ftol), Options.tol)))


def _number(given: dict[str, Any], name: str) -> float:
    value = given.get(name, math.inf)
    if not (isinstance(value, Real) and float(value) >= 0):
        raise ValueError(f"{name} must be a number of at least 0, not {value!r}")
    return float(value)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
