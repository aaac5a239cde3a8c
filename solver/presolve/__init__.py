"""Presolve and postsolve, and the scaled working model."""
