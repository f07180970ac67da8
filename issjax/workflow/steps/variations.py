"""Making a survey's zones and drifts alike around the prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.conditioning.cells import is_muted
from issjax.conditioning.equaliser import TERMS, Axes, recorded_with
from issjax.conditioning.polynomials import legendre_terms
from issjax.devices import namespace
from issjax.geometries.base import Geometry
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.parameters import Parameters
from issjax.workflow.steps import Step
from issjax.workflow.tables import looked_up


@dataclass(frozen=True)
class Equaliser:
    parameters: Parameters
    geometry: Geometry

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        # Mutes stay zero, since later stages find them by that.
        return namespace(data).where(is_muted(data), 0, self._through(traces, data, undo=True))

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return self._through(traces, data, undo=False)

    def terms(self, traces: np.ndarray) -> np.ndarray:
        """`[trace, term]`, as `conditioning.equaliser` takes them."""
        parameters, neighbourhood = self.parameters, Neighbourhood.of(self.geometry.survey)
        places = neighbourhood.places[traces]
        of_zones = np.array([np.zeros(TERMS), *(parameters.zone_terms or ())])
        terms = of_zones[looked_up(parameters.zones, places, 0).astype(int)]
        if parameters.drift_terms:
            degrees, drifts = np.hsplit(np.array(parameters.drift_terms), [2])
            terms += (
                legendre_terms(neighbourhood.positions[:, places], degrees.astype(int)) @ drifts
            )
        return terms

    def _through(self, traces: np.ndarray, data: Any, undo: bool) -> Any:
        assert self.parameters.term_limits
        times = self.geometry.origin + self.geometry.dt * np.arange(data.shape[1])
        axes = Axes(*self.parameters.term_limits)
        return recorded_with(data, self.terms(traces), axes, times, undo)


def variation_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    return [Equaliser(parameters, geometry)] if parameters.term_limits else []
