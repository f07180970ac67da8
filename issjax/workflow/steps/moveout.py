"""Undoing normal moveout around the prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.geometries.velocities import VelocityField
from issjax.parameters import Parameters
from issjax.preparation.moveout import hyperbolas, read_at, vertical_times
from issjax.workflow.steps import Step


@dataclass(frozen=True)
class InverseMoveout:
    """The series needs true arrival times. Its multiples are then moved out as the data were."""

    geometry: Geometry
    velocities: VelocityField

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(read_at, data, vertical_times(self._arrivals(traces)))

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(read_at, data, self._arrivals(traces))

    def _arrivals(self, traces: np.ndarray) -> np.ndarray:
        geometry, survey = self.geometry, self.geometry.survey
        offsets = np.where(survey.live[traces], survey.offsets[traces], 0)
        speeds = self.velocities.at(traces, geometry.dt * np.arange(geometry.samples))
        return hyperbolas(speeds, offsets, geometry.dt)


def moveout_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    if parameters.nmo and parameters.velocity:
        return [InverseMoveout(geometry, VelocityField.of(parameters, geometry.survey))]
    return []
