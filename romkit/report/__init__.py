"""The report's figures, as plain matplotlib functions.

Each draws on `axes` if it is given, and else on a new figure, and returns that figure.
"""

from romkit.report.charts import plot_eigenvalues, plot_factors, plot_outputs, plot_singular_values
from romkit.report.fields import plot_field

__all__ = ["plot_eigenvalues", "plot_factors", "plot_field", "plot_outputs", "plot_singular_values"]
