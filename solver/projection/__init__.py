"""The projection onto the polyhedron, in the Euclidean metric or in that of a convex Hessian."""
