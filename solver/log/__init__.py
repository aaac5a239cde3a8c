"""The log of a solve, as lines of text. Where they go is up to the caller."""
