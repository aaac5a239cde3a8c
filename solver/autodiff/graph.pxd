cdef enum:
    NOT_POLYNOMIAL = 3  # the degree of all that is not constant, affine or quadratic


cdef struct Node:
    double constant  # of a LINEAR node its offset; of an operation with one edge its second argument
    int first, count  # its edges
    int origin
    int user, sibling  # a short list of the nodes whose latest child this is, and the link within such a list
    unsigned char op, degree


cdef struct Slot:
    int node
    unsigned int code


cdef class Graph:
    cdef readonly int n, size, edges
    cdef readonly Py_ssize_t limit
    cdef public int origin
    cdef Node* nodes
    cdef int* child
    cdef double* weight
    cdef Py_ssize_t node_room, edge_room, slots, used_slots
    cdef Slot* table
    cdef object clock
    cdef int pending
    cdef double offset

    cpdef int tick(self) except -1
    cdef int push(self, int child, double weight) except -1
    cdef bint is_pending(self, int node, int op, double constant) noexcept
    cdef int* find(self, int op, double constant) except NULL
    cdef int intern(self, int op, double constant) except -1
    cdef int grow_table(self) except -1
    cdef int add_term(self, int node, double weight) except -1
    cdef int end_sum(self, double constant) except -1
    cpdef int constant(self, double value) except -1
    cpdef int scale(self, int node, double factor) except -1
    cdef int unscaled(self, int node, double* factor) noexcept
    cdef bint is_sum_of_squares(self, int node) noexcept
    cdef int multiply(self, int a, int b) except -1
    cdef int apply_with_number(self, int op, int a, double b) except -1
    cpdef int apply(self, int op, int a, int b=*) except -1
    cdef int check(self, int node) except -1
