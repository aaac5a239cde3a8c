"""Post-optimal analysis: crossover to a vertex, ranging, and feasibility relaxation."""
