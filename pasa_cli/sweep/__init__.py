"""One model over many values of its parameters: the `cases`, their `solving`, and the `table` of results."""
