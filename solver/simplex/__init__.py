"""Bases and pivots: what leads from an optimal face to a vertex, and along the edges from there."""
