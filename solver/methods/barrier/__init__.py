"""The parts of the primal-dual barrier method (Wächter and Biegler, 2006), and its active set polish."""
