"""The terms that a tape's outputs add up. The verifier measures a gain or a violation against their sizes."""

from libc.math cimport fabs

from solver.autodiff.operations cimport Op
from solver.autodiff.tape cimport Tape
from solver.buffers cimport new_indices, new_vector, zero_vector


cdef inline int count_of(Tape tape, int output) noexcept:
    """An output that is not a sum is its own only summand."""
    return tape.start[output + 1] - tape.start[output] if tape.op[output] == Op.LINEAR else 1


cdef inline int node_of(Tape tape, int output, int k) noexcept:
    return tape.child[tape.start[output] + k] if tape.op[output] == Op.LINEAR else output


cdef inline double value_of(Tape tape, int output, int k) noexcept:
    cdef double weight = tape.partial[tape.start[output] + k] if tape.op[output] == Op.LINEAR else 1
    return weight * tape.value[node_of(tape, output, k)]


def summand_nodes(Tape tape, int least_degree):
    """The summands of the first output that have at least this degree."""
    cdef int k, count = 0, output = tape.output[0]
    cdef int* node
    nodes = new_indices(count_of(tape, output), &node)
    for k in range(count_of(tape, output)):
        node[count] = node_of(tape, output, k)
        count += tape.node_degree[node[count]] >= least_degree
    return nodes[:count]


def summand_values(Tape tape, x):
    """Those of the first output: the nonlinear ones, and the linear ones."""
    cdef int k, curved = 0, output = tape.output[0], count = count_of(tape, output)
    cdef double* of_nonlinear
    cdef double* of_linear
    tape.evaluate(x)
    for k in range(count):
        curved += tape.node_degree[node_of(tape, output, k)] > 1
    nonlinear, linear = new_vector(curved, &of_nonlinear), new_vector(count - curved, &of_linear)
    curved = 0
    for k in range(count):
        if tape.node_degree[node_of(tape, output, k)] > 1:
            of_nonlinear[curved] = value_of(tape, output, k)
            curved += 1
        else:
            of_linear[k - curved] = value_of(tape, output, k)
    return nonlinear, linear


def summand_sizes(Tape tape, x):
    """For each output, the sum of the magnitudes of its nonlinear summands."""
    cdef int i, k
    cdef double* size
    sizes = zero_vector(tape.m, &size)
    tape.evaluate(x)
    for i in range(tape.m):
        for k in range(count_of(tape, tape.output[i])):
            if tape.node_degree[node_of(tape, tape.output[i], k)] > 1:
                size[i] += fabs(value_of(tape, tape.output[i], k))
    return sizes
