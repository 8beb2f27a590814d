"""Series of states in the files that solvers and instruments write."""

from romkit.formats.series.read import describe_series, read_series

__all__ = ["describe_series", "read_series"]
