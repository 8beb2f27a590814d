"""Files to plain arrays, matrices and meshes, and back."""

from romkit.formats.mesh import Field, Mesh
from romkit.formats.mesh_reader import read_mesh

__all__ = ["Field", "Mesh", "read_mesh"]
