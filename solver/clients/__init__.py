"""pasa as a back end of other Python libraries: scipy.optimize.minimize, qpsolvers and CVXPY."""
