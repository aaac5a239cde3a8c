"""Exact derivatives of a model's expressions.

A reader builds a `graph` of scalar nodes, whole arrays at a time through `algebra`. `fold` merges its
affine parts, and a `tape` sweeps over the result for values, gradients and Hessian-vector products.
`jacobian` and `hessian` form the sparse matrices. `functions` hands all this to the methods.
"""
