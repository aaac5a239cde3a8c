"""Sparse matrices, their factorization, and the systems that are solved on a face."""
