"""Undoing normal moveout around the prediction."""

from issjax.geometries.base import Geometry
from issjax.parameters import Parameters
from issjax.workflow.steps import Step


def moveout_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    return []
