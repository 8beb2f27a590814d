"""Files to plain arrays, matrices and meshes, and back."""
