from solver.methods.barrier.iterate import Iterate

def best_centring(
    at: Iterate, affine: Iterate, centred: Iterate, primal: float, dual: float, share: float
) -> float: ...
