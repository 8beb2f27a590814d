"""The stages joined: builders found by name, tolerances, and checks against the full model."""
