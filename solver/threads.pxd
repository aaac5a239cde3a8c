from solver.clock cimport Clock

# `worker` is below the number of threads, and no two tasks that run at once share it.
ctypedef void (*Task)(void* data, int task, int worker) noexcept nogil

cdef int run_tasks(Task work, void* data, int tasks, int threads, Clock clock) except -1 nogil
cdef void run_briefly(Task work, void* data, int tasks, int threads) noexcept nogil


cdef inline Py_ssize_t part_begins(Py_ssize_t size, int part, int parts) noexcept nogil:
    return size * part // parts
