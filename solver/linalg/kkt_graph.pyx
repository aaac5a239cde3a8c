"""The graph of the KKT system, and the variables whose elimination gives the normal equations."""

import numpy as np

from libc.limits cimport INT_MAX

from solver.clock cimport Clock
from solver.linalg.sparse cimport Sparse, doubles, flags, ints

# Eliminating a variable makes a clique of its rows. One whose clique outweighs the whole matrix is dense.
cdef int SHORT_COLUMN = 10
# With more rows than variables, the cliques may hold this many times the matrix's entries.
cdef double CLIQUE_BUDGET = 60


cdef Sparse join(Sparse H, Sparse A):
    """[H, Aᵀ; A, 0] without its diagonal. A variable's column lists its entries of H first."""
    cdef int n = A.columns, size = A.columns + A.rows, i, j, p, used = 0
    cdef Py_ssize_t entries = 2 * <Py_ssize_t> A.entries + H.entries
    if entries >= 2**31:
        raise MemoryError
    indptr, indices, data = np.zeros(size + 2, np.int32), np.empty(entries, np.int32), np.empty(entries)
    cdef int* start = ints(indptr, size + 2)
    cdef int* index = ints(indices, entries)
    cdef double* value = doubles(data, entries)
    for j in range(n):
        for p in range(H.start[j], H.start[j + 1]):
            if H.index[p] != j:
                index[used], value[used] = H.index[p], H.value[p]
                used += 1
        for p in range(A.start[j], A.start[j + 1]):
            index[used], value[used] = n + A.index[p], A.value[p]
            start[n + A.index[p] + 2] += 1
            used += 1
        start[j + 1] = used
    start[n + 1] = used
    for i in range(n + 1, size + 1):
        start[i + 1] += start[i]
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            i = n + A.index[p] + 1
            index[start[i]], value[start[i]] = j, A.value[p]
            start[i] += 1
    used = start[size]
    return Sparse(size, size, indptr[:size + 1], indices[:used], data[:used])


cdef object separable_variables(Sparse graph, int n):
    """Flag the variables that H couples to no other and that are in few rows; None if that is no use."""
    separable = np.zeros(graph.columns, np.int8)
    cdef signed char* flag = flags(separable, graph.columns)
    cdef int j, m = graph.columns - n
    cdef double count, cliques = 0
    for j in range(n):
        count = graph.start[j + 1] - graph.start[j]
        if count == 0 or graph.index[graph.start[j]] >= n:
            flag[j] = count * count <= graph.entries or count <= SHORT_COLUMN
            cliques += flag[j] * count * count
    return separable if cliques > 0 and (m <= n or cliques <= CLIQUE_BUDGET * graph.entries) else None


def condensed_graph(Sparse graph, rest, double most_entries, Clock clock):
    """The graph on the nodes `rest`, once all others are eliminated, of which no two are neighbours.

    It is the starts and then the indices of its columns, in one array. None beyond `most_entries`.
    The second pass enters each node in its neighbours' lists, which sorts them; METIS then orders better.
    """
    cdef int count = len(rest), k, p, q, i, j
    cdef const int* node = ints(rest, count)
    cdef int[::1] place = np.full(graph.columns, -1, np.int32), seen_by = np.empty(count + 1, np.int32)
    cdef int[::1] cursor = np.zeros(count + 1, np.int32)
    cdef int* out = NULL
    cdef Py_ssize_t used = 0
    for k in range(count):
        place[node[k]] = k
    while True:
        seen_by[:] = -1
        for k in range(count):
            seen_by[k] = k
            for p in range(graph.start[node[k]], graph.start[node[k] + 1]):
                j = graph.index[p]
                for q in range(p if place[j] >= 0 else graph.start[j], p + 1 if place[j] >= 0 else graph.start[j + 1]):
                    i = place[graph.index[q]]
                    if seen_by[i] == k:
                        continue
                    seen_by[i] = k
                    if out == NULL:
                        used += 1
                    else:
                        out[cursor[i]], cursor[i] = k, cursor[i] + 1
            clock.poll()
            if used > min(most_entries, INT_MAX):
                return None
            if out == NULL:
                cursor[k + 1] = used
        if out != NULL:
            return condensed
        condensed = np.concatenate((cursor, np.empty(used, np.int32)))
        out = ints(condensed, count + 1 + used) + count + 1
