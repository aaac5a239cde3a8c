"""The tests that award `optimal`, `infeasible` and `unbounded`, made on the model as written."""
