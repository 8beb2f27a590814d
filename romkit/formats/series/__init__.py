"""Series of states in the files that solvers and instruments write."""
