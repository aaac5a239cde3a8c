from solver.linalg.symbolic import Symbolic

class PanelPattern(Symbolic):
    singles: int
    panel_count: int
    supernode_count: int
