"""The model as the user wrote it: the objective, the rows and the polyhedron."""
