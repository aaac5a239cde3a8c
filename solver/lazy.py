"""Libraries that take longer to import than most models take to solve, and so wait until one needs them.

The solve's clock stands still meanwhile.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solver.clock import off_the_clock

__all__ = ["is_sparse", "load", "load_on_blas", "sp"]

BLAS = "scipy.linalg.cython_blas"


def load(name: str) -> ModuleType:
    return import_module(name) if name in sys.modules else off_the_clock(import_module, name)


def load_on_blas(name: str) -> ModuleType:
    """A module that calls SciPy's BLAS. The rest of scipy.linalg takes ten times as long, and is left out."""
    if name in sys.modules or "scipy.linalg" in sys.modules:
        return load(name)
    return off_the_clock(_import_with_bare_blas, name)


def _import_with_bare_blas(name: str) -> ModuleType:
    folders = [os.path.join(folder, "linalg") for folder in import_module("scipy").__path__]
    spec = PathFinder.find_spec(BLAS, folders)
    with suppress(ImportError):  # another layout of SciPy's gets the usual import
        if spec is not None and spec.loader is not None:
            sys.modules[BLAS] = module = module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
                return import_module(name)
            finally:
                sys.modules.pop(BLAS, None)  # so that a later import of it finds its package too
    return import_module(name)


class _Lazy:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(load(self._name), attribute)


if TYPE_CHECKING:
    import scipy.sparse as sp
else:
    sp = _Lazy("scipy.sparse")


def is_sparse(value: Any) -> bool:
    """Whether it is one of SciPy's matrices, without importing SciPy to ask."""
    return hasattr(value, "tocsr")
