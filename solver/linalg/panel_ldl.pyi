from solver.linalg.ldl import LDL

HAS_AVX512: bool

class PanelLDL(LDL): ...
