"""Files to plain arrays, matrices and meshes, and back."""

from romkit.formats.matrix import MatrixFiles, read_matrix
from romkit.formats.mesh import Field, Mesh
from romkit.formats.mesh_reader import read_mesh

__all__ = ["Field", "MatrixFiles", "Mesh", "read_matrix", "read_mesh"]
