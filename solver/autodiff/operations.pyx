"""The scalar operations on numbers. Their formulas are in operations.pxd."""


def evaluate_one(int op, double a, double b):
    return value_of(op, a, b)
