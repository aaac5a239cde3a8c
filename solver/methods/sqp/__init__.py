"""Sequential quadratic programming on a full BFGS matrix."""
