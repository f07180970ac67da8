"""Which geometry a mode names."""

from importlib import import_module

from issjax.geometries.base import Geometry
from issjax.geometries.survey import Survey

_HOMES = {
    "1d": ("stack", "StackGeometry"),
    "cube": ("cube", "CubeGeometry"),
    "1.5d": ("gathers", "GatherGeometry"),
    "2d": ("line", "LineGeometry"),
    "3d": ("patch", "PatchGeometry"),
}


def geometry_for(mode: str, survey: Survey) -> Geometry:
    """Only the geometry in use is imported, so a stack does not wait for a line's libraries."""
    module, name = _HOMES[mode]
    return getattr(import_module(f"issjax.geometries.{module}"), name)(survey)
