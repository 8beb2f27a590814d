"""The heat sink, for romkit and for pyMOR, from the same matrices."""

import numpy as np
from harness import reference_file

import romkit
from romkit_heat import HeatSink

QUERY = {"k1": 6.0, "k2": 7.0, "k3": 8.0, "k4": 9.0}


def fin(**options):
    """On the thesis's mesh if the reference data is here, and else on romkit's own."""
    options = options or {"mesh": reference_file("fin/fin_coarse.msh")}
    return HeatSink(**options).build(romkit.Setup())


def pointwise(full, reduced):
    return np.max(np.abs(full - reduced) / np.abs(full))


def for_pymor(model):
    """The same model as pyMOR's InstationaryModel, with its fixed terms summed beforehand."""
    from pymor.algorithms.timestepping import ImplicitEulerTimeStepper
    from pymor.core.logger import set_log_levels
    from pymor.models.basic import InstationaryModel
    from pymor.operators.constructions import LincombOperator, VectorOperator
    from pymor.operators.numpy import NumpyMatrixOperator
    from pymor.parameters.functionals import ProjectionParameterFunctional

    set_log_levels({"pymor": "ERROR"})
    system, values = model._system, {**model.parameters, "power": 1.0}
    varying, fixed = {}, 0
    for term, matrix in zip(system.coefficients.stiffness, system.stiffness, strict=True):
        if term.text in QUERY:
            varying[int(term.text[1]) - 1] = matrix
        else:
            fixed = fixed + term(values) * matrix
    operator = LincombOperator(
        [NumpyMatrixOperator(matrix.tocsc()) for matrix in (fixed, *varying.values())],
        [1.0, *(ProjectionParameterFunctional("k", 4, index) for index in varying)],
    )
    space = operator.source
    return InstationaryModel(
        T=model.time.end,
        initial_data=space.zeros(),
        operator=operator,
        rhs=VectorOperator(space.from_numpy(system.load)),
        mass=NumpyMatrixOperator(sum(system.mass).tocsc()),
        time_stepper=ImplicitEulerTimeStepper(len(model.time.times) - 1),
        output_functional=NumpyMatrixOperator(model._outputs.matrix.toarray()),
    )
