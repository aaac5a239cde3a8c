from solver.linalg.panel_storage cimport PanelStorage

cdef int substitute(PanelStorage factor, double* x) except -1 nogil
