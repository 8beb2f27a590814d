"""The kinds of model, by how much romkit may know of them."""

from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.models.simulator import Simulator

Model = LinearModel | NonlinearModel | Simulator
