"""The parts of SLEQP. Constraint k is the bound of variable k if k < n, and row k − n otherwise."""
