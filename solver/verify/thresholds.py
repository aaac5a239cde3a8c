"""The thresholds that the verifier's parts share."""

from solver.constants import EPSILON

SHARE = 0.1  # a gain above SHARE · tol refutes the answer, since a search finds only part of what is left
# A step below RESOLVED · tol times the distance from the start counts as zero. This is needed at a degenerate
# minimum such as that of x⁴, where the relative gain is the same at every distance.
RESOLVED = 1e-3
EVALUATED = 8 * EPSILON  # the relative rounding of a term
CONFLICTING = 100  # a violation of this many times a row's rounding may be a real infeasibility
