"""pasa as a solver of CVXPY. This module imports without CVXPY, which is optional."""


def register_with_cvxpy() -> None:
    """Make `solver="PASA"` work in CVXPY's `solve`, with and without `nlp=True`, in this process."""
    from solver.clients.cvxpy_backend.quadratic import CvxpySolver
    from solver.clients.cvxpy_backend.registry import register_nonlinear, register_quadratic

    register_nonlinear()
    register_quadratic(CvxpySolver())
