"""The tolerances and parameters that several algorithms share. One that a single file uses is defined there.

A Cython module declares them with `cdef` before it imports them, so that its loops read C variables.
"""

import sys

EPSILON = sys.float_info.epsilon

# Relative errors, from the least. Each is a share of the terms that make up a number, unless it says else.
ROUNDING = 1e-15  # of a sum of a few terms
LAST_DIGITS = 32 * EPSILON  # a change of x that no method can be asked to resolve
SUM_ROUNDING = 1e-14  # of a long sum, such as a row's activity or the value of f
SOLVE_ROUNDING = 1e-13  # left by a refined solve. Rows that hold to this can hide no conflict.
FEASIBLE = 1e-12  # a constraint this near to its side is active, and one that is no further beyond it holds
NEARLY_FEASIBLE = 1e-10  # the violation that is put up with where ill-conditioned rows allow no better
NEAR_SIDE = 1e-9  # as FEASIBLE, for a point that another solve has produced, such as a warm start
F_NOISE = 1e-11  # a change of f by this share of |f| is no progress, since its terms may cancel
NEGLIGIBLE = 1e-12  # of the largest entry: a smaller pivot, multiplier or eigenvalue counts as 0
DEPENDENT = 1e-10  # the sine of an angle, or a pivot over its diagonal entry, at which the rank is lost
HALF_DIGITS = 1e-8  # about √ε: what is left of a number that is found from its square
HUGE, TINY = 1e150, 1e-100  # a number beyond the first has no square; the second guards a division

# Sizes.
DIVERGED = 1e15  # of x, at which a quadratic is suspected of being unbounded
START_SHARE = 1e-3  # a variable that goes to 0 keeps this share of its start as its size
FIRM = 1e4  # times the error of the reduced costs: a multiplier this large keeps its sign
MATTERS = 1e-3  # the least share of f that a variable of its own size is taken to change
FAR_SIDE = 1e6  # times the distances that matter: a side that is further away takes no part

# Linear algebra.
PROXIMAL = 1e-10  # the regularization ρ and σ of a KKT system, relative to its scales
MOST_PROXIMAL = 1e-8  # where the rows seem dependent, or the factor is unstable
LEAST_PROXIMAL = 1e-18  # which only keeps a pivot from being 0
RETUNING = 100.0  # the most that ρ or σ changes at a time
SOLVE_SHARE = 1e-5  # of the residual, which an inexact Newton step may leave
NEWTON_ACCURACY = 1e-10  # the relative residual of a Newton system that counts as solved
REFINEMENTS = 20  # steps of iterative refinement, which as a rule ends after one or two
RUIZ_PASSES = 3  # of equilibration; each halves the spread of the exponents
PIVOT_THRESHOLD = 0.1  # a pivot's least share of the largest entry in its column, the usual one in sparse LU
FORCING = 0.01  # the largest relative residual of truncated CG; it falls with √‖Pg‖, for a superlinear rate
LANCZOS_STEPS, LANCZOS_ACCURACY = 24, 1e-2  # enough for the sign and the size of the leftmost eigenvalue
DENSE_SPEEDUP = 16.0  # how much faster a multiply-add is in a dense block than in a sparse column

# Searches and progress.
ARMIJO = 1e-4  # the share of the promised decrease that a step must gain
STRIDE = 4.0  # between the lengths that a search tries
MOST_TRIALS = 50  # of one search. So many halvings leave nothing of a step.
TO_BOUNDARY = 0.99  # the share of the way to the boundary that an interior step takes
GOLDEN = 0.381966  # the shorter part of the golden section
PROGRESS = 0.9  # an error that has fallen to this share has made progress
CONTRACTION = 0.5  # and one that falls to this share at each step is converging
QUADRATIC = 0.05  # and to this, converging quadratically
# Gauss-Newton's matrix serves while each step leaves at most this share of ‖r‖² (Fletcher and Xu's test).
FAST_DECREASE = 0.8
INSIDE = 1e-2  # by which a start is pushed off its sides: κ₁ and κ₂ of Wächter and Biegler
LONGEST_STEP = 1e3  # of a first trial, over the size of x. A longer one loses x's digits in a projection.
LOCAL_STEP = 0.1  # over the size of x: a step within which a quadratic model is trusted without a search
