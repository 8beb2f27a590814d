"""A reduced model as a state-space file, as C, or as an FMU."""
