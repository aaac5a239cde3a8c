"""MPS and QPS files, fixed and free."""
