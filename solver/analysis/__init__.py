"""The questions that follow a solve: a vertex, the ranges of the data, and a repair."""
