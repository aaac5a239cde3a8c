"""Calling a user's Python function from inside a solve, and checking what it returns."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from solver.arrays import Vector, sound_sparse
from solver.stops import Raised

T = TypeVar("T")


class Call:
    """A user's function. It gets copies of the vectors, and the np.errstate that holds when this is made."""

    def __init__(self, name: str, function: Any, args: tuple[Any, ...] = ()) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be callable, not {function!r}")
        self.name, self.function, self.args = name, function, args
        self.errstate: dict[str, Any] = {**np.geterr(), "call": np.geterrcall()}
        self.count = 0

    def __call__(self, *vectors: Any, **keywords: Any) -> Any:
        self.count += 1
        try:
            with np.errstate(**self.errstate):
                return self.function(*map(np.ndarray.copy, vectors), *self.args, **keywords)
        except Exception as error:
            raise Raised(error) from None

    def mapped(self, workers: Callable[..., Iterable[Any]], points: Iterable[Vector]) -> list[Any]:
        """The returned values at each point, through a function like `map`."""
        try:
            with np.errstate(**self.errstate):
                returned = list(workers(partial(_with_args, self.function, self.args), points))
        except Exception as error:
            raise Raised(error) from None
        self.count += len(returned)
        return returned


def with_users_errors(solve: Callable[[], T]) -> T:
    """Raise a user's exception as it was."""
    try:
        return solve()
    except Raised as raised:
        error = raised.error
    raise error  # outside the handler, which would become its context


def _with_args(function: Callable[..., Any], args: tuple[Any, ...], x: Vector) -> Any:
    return function(x, *args)


class Memory(Generic[T]):
    """A function of vectors that remembers its last results. They are shared, and must not be changed."""

    def __init__(self, function: Callable[..., T], size: int) -> None:
        self._function, self._size, self._known = function, size, dict[bytes, T]()

    def __call__(self, *vectors: Vector) -> T:
        key, known = b"".join(map(np.ndarray.tobytes, vectors)), self._known
        known[key] = result = known.pop(key) if key in known else self._function(*vectors)
        if len(known) > self._size:
            del known[next(iter(known))]
        return result

    def forget(self, but: Vector | None = None) -> None:
        kept = None if but is None else but.tobytes()
        self._known = {key: result for key, result in self._known.items() if key == kept}


def returned_array(name: str, returned: Any, shape: tuple[int, ...] | None) -> Vector:
    """A float copy of that shape, or a vector for None. Axes of length 1 may be missing or extra."""
    is_plain = isinstance(returned, float) or (type(returned) is np.ndarray and returned.dtype == float)
    array = np.array(returned) if is_plain else _as_floats(name, returned)
    if array.shape == (shape := (array.size,) if shape is None else shape):
        return array
    if (array.size,) != shape and shape != (1, *array.shape) and _squeezed(array.shape) != _squeezed(shape):
        raise _wrong_shape(name, shape, array.shape)
    return array.reshape(shape)


def _as_floats(name: str, returned: Any) -> Vector:
    if sp.issparse(returned):
        returned = _sound(name, returned)
    try:
        if returned is None or np.iscomplexobj(returned):
            raise TypeError(f"it returned {'None' if returned is None else 'complex ones'}")
        return np.array(returned.toarray() if sp.issparse(returned) else returned, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must return real numbers: {error}") from None


def returned_matrix(name: str, returned: Any, shape: tuple[int, int]) -> Any:
    """A dense or sparse float copy of that shape, or a LinearOperator as it is."""
    is_dense = type(returned) is np.ndarray or not (
        sp.issparse(returned) or isinstance(returned, LinearOperator)
    )
    if is_dense or len(returned.shape) < 2:
        return returned_array(name, returned, shape)
    if returned.shape != shape:
        raise _wrong_shape(name, shape, returned.shape)
    if np.iscomplexobj(returned):
        raise ValueError(f"{name} must return real numbers: it returned complex ones")
    return sp.csc_array(_sound(name, returned), dtype=float, copy=True) if sp.issparse(returned) else returned


def _sound(name: str, returned: Any) -> Any:
    return sound_sparse(f"what {name} returned", returned)


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _wrong_shape(name: str, wanted: tuple[int, ...], found: tuple[int, ...]) -> ValueError:
    what = f"shape {_squeezed(wanted)}" if _squeezed(wanted) else "a scalar"
    return ValueError(f"{name} must return {what}, but returned shape {found}")
