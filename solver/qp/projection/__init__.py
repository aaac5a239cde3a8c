"""The projection onto the polyhedron in the Euclidean metric."""
