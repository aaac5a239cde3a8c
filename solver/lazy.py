"""Libraries that take longer to import than most models take to solve, and so wait until one needs them.

The solve's clock stands still meanwhile.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solver.clock import off_the_clock

__all__ = ["is_sparse", "load", "sp"]


def load(name: str) -> ModuleType:
    return import_module(name) if name in sys.modules else off_the_clock(import_module, name)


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
