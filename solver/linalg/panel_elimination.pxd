from solver.linalg.panel_pattern cimport Supernode
from solver.linalg.panel_storage cimport PanelStorage
from solver.linalg.simd cimport Simd

cdef void eliminate_panel(PanelStorage factor, const Supernode* node, Simd* sums) noexcept nogil
cdef void eliminate_supernode(PanelStorage factor, const Supernode* node, int worker, int threads) noexcept nogil
