"""A user's own `solver.py` would be imported in the place of ours, with a baffling error or none."""

import os
import sys
from importlib.util import find_spec


def refuse_hidden(*packages: str) -> None:
    """Raise ImportError, without running the other module, unless each package is the one beside this."""
    home = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in packages:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is not None and os.path.dirname(os.path.realpath(origin)) != os.path.join(home, name):
            raise ImportError(f"{origin} hides pasa's own package '{name}'; give it another name")
