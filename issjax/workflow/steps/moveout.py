"""Undoing normal moveout around the prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.parameters import Parameters
from issjax.parameters.declaration import Table
from issjax.preparation.moveout import arrival_times, read_at, vertical_times
from issjax.workflow.steps import Step


@dataclass(frozen=True)
class InverseMoveout:
    """The series needs true arrival times. Its multiples are then moved out as the data were."""

    geometry: Geometry
    velocity: Table

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(read_at, data, vertical_times(self._arrivals(traces)))

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(read_at, data, self._arrivals(traces))

    def _arrivals(self, traces: np.ndarray) -> np.ndarray:
        geometry, survey = self.geometry, self.geometry.survey
        offsets = np.where(survey.live[traces], survey.offsets[traces], 0)
        return arrival_times(self.velocity, offsets, geometry.dt, geometry.samples)


def moveout_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    if parameters.nmo and parameters.velocity:
        return [InverseMoveout(geometry, parameters.velocity)]
    return []
