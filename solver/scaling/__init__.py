"""Scaling by powers of two: equilibration, and the units of the variables, the rows and f."""
