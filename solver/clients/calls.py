"""Calling a user's Python function from inside a solve, and checking what it returns."""

from collections.abc import Callable
from functools import lru_cache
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
                return self.function(*(vector.copy() for vector in vectors), *self.args, **keywords)
        except Exception as error:
            raise Raised(error) from None


class Memory(Generic[T]):
    """An LRU cache for a function of vectors. The results are shared, and must not be changed."""

    def __init__(self, function: Callable[..., T], size: int) -> None:
        self._cached = lru_cache(size)(lambda *keys: function(*map(np.frombuffer, keys)))

    def __call__(self, *vectors: Vector) -> T:
        return self._cached(*(vector.tobytes() for vector in vectors))

    def forget(self) -> None:
        self._cached.cache_clear()


def returned_array(name: str, returned: Any, shape: tuple[int, ...] | None) -> Vector:
    """A float copy of that shape, or a vector for None. Axes of length 1 may be missing or extra."""
    if sp.issparse(returned):
        returned = _sound(name, returned)
    try:
        if returned is None or np.iscomplexobj(returned):
            raise TypeError(f"it returned {'None' if returned is None else 'complex ones'}")
        array = np.array(returned.toarray() if sp.issparse(returned) else returned, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must return real numbers: {error}") from None
    shape = (array.size,) if shape is None else shape
    if (array.size,) != shape and _squeezed(array.shape) != _squeezed(shape):
        raise _wrong_shape(name, shape, array.shape)
    return array.reshape(shape)


def returned_matrix(name: str, returned: Any, shape: tuple[int, int]) -> Any:
    """A dense or sparse float copy of that shape, or a LinearOperator as it is."""
    if not (sp.issparse(returned) or isinstance(returned, LinearOperator)) or len(returned.shape) < 2:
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
