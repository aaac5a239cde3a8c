"""Kinks: |a|, max(a, b) and min(a, b).

Where the model gains only from a smaller maximum, a new variable t ≥ a, t ≥ b can stand for it, and the
solution is the same. `choice` finds such kinks, `lifting` makes that smooth model, and `solving` answers for
the model as written. `subgradient` checks an answer that came without the new rows' multipliers.
"""
