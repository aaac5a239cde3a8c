"""Exact derivatives of a model's expressions.

A reader builds a `graph` of scalar nodes, whole arrays at a time through `algebra`; large operations become
`array_nodes`. `fold` merges the graph's affine parts. A `tape` sweeps over it for values, gradients and
Hessian-vector products. `jacobian` and `hessian` form the sparse matrices, and `singular` takes limits where
the chain rule fails. `compiling` hands all this to the methods as `functions`. `forms` and `convexity` prove
what they can of them.
"""
