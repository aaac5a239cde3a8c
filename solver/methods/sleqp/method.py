"""SLEQP: section 2 of Hansknecht and Kirches (2023), after Byrd, Gould, Nocedal and Waltz."""

from solver.ingredients.context import Context, Steps
from solver.methods.npasa import npasa_cg
from solver.methods.pasa import pasa
from solver.methods.sleqp.state import State
from solver.methods.sleqp.trust_region import try_step


def sleqp(context: Context) -> Steps:
    state = State(context)
    yield from state.solve_equations()
    while True:
        (lp_step, working, _), multipliers = state.lp_phase()
        yield state.report(working, multipliers)
        if solution := state.progress.solution():
            return solution
        if state.is_stuck():
            yield from state.restoration_phase(npasa_cg if state.functions.rows.has_hessian_product else pasa)
            continue
        model, trust = state.merit_model(working, multipliers), state.trust
        cauchy, share = (model.origin, 1.0) if lp_step is None else model.cauchy_step(lp_step, trust.radius)
        proposal = state.eqp.improve(model, working, cauchy, trust.radius)
        outcome = state.penalty.fence(try_step(model, state.system, proposal))
        trust.update(outcome.ratio, proposal.step, cauchy, share)
        state.advance(proposal, outcome, multipliers.y)
