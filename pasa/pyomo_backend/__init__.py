"""pasa in Pyomo's new solver factory. This module imports without Pyomo, which is optional."""


def register_with_pyomo() -> None:
    """Make `SolverFactory("pasa")` of `pyomo.contrib.solver` work, in this process.

    The older factory, `pyomo.environ.SolverFactory("pasa")`, runs the command and needs no registering.
    """
    import pyomo.environ  # noqa: F401  (the writer needs its plugins)
    from pyomo.contrib.solver.common.factory import SolverFactory

    from pasa.pyomo_backend.interface import PyomoSolver

    SolverFactory.register("pasa", legacy_name="pasa_v2", doc="The pasa solver")(PyomoSolver)
