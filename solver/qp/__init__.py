"""LPs and convex QPs: the interior point method, the active set polish, dense QPs and projections."""
