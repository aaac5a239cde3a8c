"""Several starts, for a model that has several local minima."""
