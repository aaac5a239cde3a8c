"""The interior start, which finds the face of a convex QP or an LP, and the landing on that face."""
