"""The smooth reformulation of kinks: |a|, max(a, b) and min(a, b).

Where a smaller maximum is always better, an epigraph variable t ≥ a, t ≥ b replaces it without changing the
solution. `choice` finds such kinks, `epigraphs` and `lifting` build the smooth model, and `certificates`
extends certificates to it. `subgradient` checks an answer that lacks the new rows' multipliers.
"""
