"""Array nodes: a large array operation is one node, called a block, in place of a node for each entry.

`recording` makes the blocks as a model is built. A block reads its `operands` from earlier ones, and is of
one of five kinds: two in `linear`, and `entrywise`, `product` and `scalars`. `sweeps` runs over the blocks
for values and derivatives, `gram` forms the Hessian from them, and `estimates` gives the cost of each.
All arrays here are matrices; a vector is one row.
"""
