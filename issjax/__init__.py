"""Internal multiple removal with the inverse scattering series, in JAX."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from issjax.errors import ConvergenceWarning, InputError, SamplingWarning

if TYPE_CHECKING:
    from issjax import fitting, io, matching, modelling, preparation
    from issjax.matching import subtract
    from issjax.parameters import Parameters
    from issjax.prediction import b3, predict_1d, predict_2d, predict_15d, predict_transmission
    from issjax.prediction.image import predict_image
    from issjax.prediction.patch import predict_3d
    from issjax.workflow.demultiple import demultiple
    from issjax.workflow.misfit import misfit
    from issjax.workflow.reflectivity import reflectivity

__version__ = "0.3.0"

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Parameters",
    "SamplingWarning",
    "b3",
    "demultiple",
    "fitting",
    "io",
    "matching",
    "misfit",
    "modelling",
    "predict_1d",
    "predict_2d",
    "predict_3d",
    "predict_15d",
    "predict_image",
    "predict_transmission",
    "preparation",
    "reflectivity",
    "subtract",
]

_PACKAGES = ("fitting", "io", "matching", "modelling", "preparation")
_HOMES = {
    "Parameters": "parameters",
    "b3": "prediction",
    "demultiple": "workflow.demultiple",
    "misfit": "workflow.misfit",
    "predict_1d": "prediction",
    "predict_15d": "prediction",
    "predict_2d": "prediction",
    "predict_3d": "prediction.patch",
    "predict_image": "prediction.image",
    "predict_transmission": "prediction",
    "reflectivity": "workflow.reflectivity",
    "subtract": "matching",
}


def __getattr__(name: str) -> Any:
    # Importing JAX takes a second, which `issjax --help` and `issjax info` should not pay.
    if name in _PACKAGES:
        return import_module(f"issjax.{name}")
    if name in _HOMES:
        return getattr(import_module(f"issjax.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'issjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
