"""The parts of the primal-dual barrier method (Wächter and Biegler, 2006), and its landing on the face."""
