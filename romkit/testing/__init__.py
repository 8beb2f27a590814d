"""The checks that a plugin author runs, and that every bundled plugin passes."""

from romkit.testing.builders import check_builder
from romkit.testing.cases import check_case

__all__ = ["check_builder", "check_case"]
