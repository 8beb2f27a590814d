"""The kinds of model, by how much romkit may know of them."""

from romkit.models.linear import LinearModel
from romkit.models.simulator import Simulator

Model = LinearModel | Simulator
