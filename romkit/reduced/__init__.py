"""The online stage: reduced time stepping, sweeps and the model file."""
