"""The verifier, which alone awards `optimal`. It is a function of the model, the tolerance and the answer."""
