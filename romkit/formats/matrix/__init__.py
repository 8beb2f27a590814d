"""Matrices as finite element codes, MATLAB, NumPy and spreadsheets save them."""

from romkit.formats.matrix.read import MatrixFiles, describe_matrices, read_matrix

__all__ = ["MatrixFiles", "describe_matrices", "read_matrix"]
