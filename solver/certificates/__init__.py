"""The search for the certificates that `solver.checks` tests, and for an IIS."""
