"""Model order reduction: snapshots → basis → projection → reduced time stepping.

Each name is imported when it is first used, so that a query does not pay for the offline stage.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from romkit.errors import InputError, RomkitError, RomkitWarning
from romkit.version import __version__ as __version__

if TYPE_CHECKING:
    from romkit.basis import DynamicModes as DynamicModes
    from romkit.basis import ReducedBasis as ReducedBasis
    from romkit.basis import TensorFactors as TensorFactors
    from romkit.exporters.export import export as export
    from romkit.hookspecs import hookimpl as hookimpl
    from romkit.models.linear import LinearModel as LinearModel
    from romkit.models.nonlinear import NonlinearModel as NonlinearModel
    from romkit.models.parameters import Range as Range
    from romkit.models.result import Result as Result
    from romkit.models.setup import Setup as Setup
    from romkit.models.simulator import Simulator as Simulator
    from romkit.models.time import TimeGrid as TimeGrid
    from romkit.pipeline.basis import build_basis as build_basis
    from romkit.pipeline.reduction import reduce as reduce
    from romkit.plugin import BasisBuilder as BasisBuilder
    from romkit.plugin import Case as Case
    from romkit.projection.fit import fit as fit
    from romkit.projection.project import project as project
    from romkit.reduced.model import ReducedModel as ReducedModel
    from romkit.reduced.model import load as load
    from romkit.registry import register as register
    from romkit.snapshots.collection import collect as collect
    from romkit.snapshots.reading import read_snapshots as read_snapshots
    from romkit.snapshots.recorder import Recorder as Recorder
    from romkit.snapshots.sampling import sample as sample
    from romkit.snapshots.snapshots import Snapshots as Snapshots

_HOMES = {
    "BasisBuilder": "plugin",
    "Case": "plugin",
    "DynamicModes": "basis",
    "LinearModel": "models.linear",
    "NonlinearModel": "models.nonlinear",
    "Range": "models.parameters",
    "Recorder": "snapshots.recorder",
    "ReducedBasis": "basis",
    "ReducedModel": "reduced.model",
    "Result": "models.result",
    "Setup": "models.setup",
    "Simulator": "models.simulator",
    "Snapshots": "snapshots.snapshots",
    "TensorFactors": "basis",
    "TimeGrid": "models.time",
    "build_basis": "pipeline.basis",
    "collect": "snapshots.collection",
    "export": "exporters.export",
    "fit": "projection.fit",
    "hookimpl": "hookspecs",
    "load": "reduced.model",
    "project": "projection.project",
    "read_snapshots": "snapshots.reading",
    "reduce": "pipeline.reduction",
    "register": "registry",
    "sample": "snapshots.sampling",
}

__all__ = ["InputError", "RomkitError", "RomkitWarning"]
__all__ += _HOMES

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("formats", "linalg"):
            return import_module(f"romkit.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'romkit' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"romkit.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
