"""Static shifts. A multiple has its stations' statics once, as a primary has."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.workflow.steps import Step
from issjax.workflow.steps.delay import shifted


@dataclass(frozen=True)
class Statics:
    parameters: Parameters
    geometry: Geometry

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(partial(shifted, length=data.shape[1]), data, self._samples(traces))

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(partial(shifted, length=data.shape[1]), data, -self._samples(traces))

    def _samples(self, traces: np.ndarray) -> np.ndarray:
        """A shift that is shared by all that is predicted together changes nothing, and would
        only move samples off the record. So it is left out."""
        parameters, survey = self.parameters, self.geometry.survey
        neighbourhood, seconds = Neighbourhood.of(survey), partial(statics_of, parameters, survey)
        if parameters.mode == "1.5d":
            gathers = neighbourhood.coordinates[1, neighbourhood.places[traces]]
            present, which = np.unique(gathers, return_inverse=True)
            shared = np.array([seconds(neighbourhood.runs[x]).mean() for x in present])[which]
        else:
            shared = seconds(neighbourhood.traces).mean()
        return survey.live[traces] * (seconds(traces) - shared) / survey.dt


def statics_of(parameters: Parameters, survey: Survey, traces: np.ndarray) -> np.ndarray:
    """The seconds to add to the times of each of `traces`."""
    if parameters.statics == "elevations":
        assert survey.heights is not None and parameters.c0
        return -survey.heights[traces] / parameters.c0
    assert survey.statics is not None
    return (parameters.statics_sign or 1) * survey.statics[traces]


def statics_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    return [Statics(parameters, geometry)] if parameters.statics else []
