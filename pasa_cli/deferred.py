"""Importing SciPy imports every part of NumPy. Two that no solve uses take almost half of that time."""

import importlib.util
import sys

UNUSED = ("f2py", "testing")


def defer_numpy_tools() -> None:
    """Leave them to be loaded when something first looks inside them."""
    if (numpy := sys.modules.get("numpy")) is None:
        return
    for name in UNUSED:
        spec = None if f"numpy.{name}" in sys.modules else importlib.util.find_spec(f"numpy.{name}")
        if spec is not None and spec.loader is not None:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
