"""Matrices from scikit-fem, with fixed nodes: a plate whose left edge follows an input."""

import numpy as np
import skfem
from skfem.models import laplace, mass

import romkit

mesh = skfem.MeshTri().refined(4)
space = skfem.Basis(mesh, skfem.ElementTriP1())
left, right = (space.get_dofs(lambda x, at=at: x[0] == at).all() for at in (0, 1))

model = romkit.LinearModel(
    mass=mass.assemble(space),
    stiffness=[("k", laplace.assemble(space))],
    fixed=[(left, "T_left"), (right, 20)],  # the matrices stay whole: romkit eliminates the rows
    initial=20,
    outputs={"T_middle": space.probes(np.array([[0.5], [0.5]]))},
    parameters={"k": (0.5, 2)},
    inputs={"T_left": 80},
    time=romkit.TimeGrid(end=3, step=0.01),
    mesh=(mesh.p.T, {"triangle": mesh.t.T}),
)
rom = romkit.reduce(model, rank=12)

result = rom.solve({"k": 1.5}, inputs={"T_left": "20 + 100*min(t, 1)"})
print(f"the middle settles at {result.outputs['T_middle'][-1]:.3f}, halfway from 120 to 20")
