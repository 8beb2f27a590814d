"""The full models, and their parameters, inputs and time."""
