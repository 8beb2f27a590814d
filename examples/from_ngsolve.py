"""Matrices from NGSolve, in cubic elements: a disc that is heated inside and cooled at its rim."""

import ngsolve as ng
import scipy.sparse
from netgen.geom2d import SplineGeometry

import romkit

disc = SplineGeometry()
disc.AddCircle((0, 0), 1)
mesh = ng.Mesh(disc.GenerateMesh(maxh=0.2))
mesh.Curve(3)
space = ng.H1(mesh, order=3)
u, v = space.TnT()


def matrix(form):
    assembled = ng.BilinearForm(form).Assemble()
    rows, columns, values = assembled.mat.COO()
    return scipy.sparse.csr_array((values, (rows, columns)), shape=(space.ndof, space.ndof))


def vector(form):
    return ng.LinearForm(form).Assemble().vec.FV().NumPy().copy()


integral = vector(v * ng.dx)
model = romkit.LinearModel(
    mass=matrix(u * v * ng.dx),
    stiffness=[("k", matrix(ng.grad(u) * ng.grad(v) * ng.dx)), ("h", matrix(u * v * ng.ds))],
    load=[("q", integral)],
    outputs={"T_mean": integral / ng.Integrate(1, mesh)},
    parameters={"k": (0.5, 5), "h": (1, 10)},
    inputs={"q": 1},
    time=romkit.TimeGrid(end=10, step=0.1),
)
rom = romkit.reduce(model, rank=8)

result = rom.solve({"k": 2, "h": 4})
print(f"the mean settles at {result.outputs['T_mean'][-1]:.5f}; q/(8k) + q/(2h) is 0.18750")
