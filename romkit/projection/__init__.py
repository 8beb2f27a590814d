"""From a model or its snapshots, and a basis, to a reduced model."""
