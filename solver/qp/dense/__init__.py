"""The dual active set method of Goldfarb and Idnani on dense factors, which solves small convex QPs."""
