"""Giving the traces that are predicted together one wavelet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.geometries.fields import varies_with_trace
from issjax.matching import live_samples
from issjax.parameters import Parameters
from issjax.transforms.shaping import reshaped
from issjax.workflow.steps import Step


@dataclass(frozen=True, eq=False)
class SharedWavelet:
    """Each trace is shaped to the wavelet of its leader, and its multiples back to its own."""

    geometry: Geometry
    wavelets: Any

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        own, shared = self._wavelets(traces)
        # Mutes stay zero, since later stages find them by that.
        return by_traces(reshaped, data, own, shared) * by_traces(live_samples, data)

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        own, shared = self._wavelets(traces)
        return by_traces(reshaped, data, shared, own)

    def _wavelets(self, traces: np.ndarray) -> list[Any]:
        places = traces, self.geometry.leaders(traces)
        return [self.geometry.fields.rows("wavelet", self.wavelets, x) for x in places]


def wavelet_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    if geometry.couples_traces and varies_with_trace("wavelet", parameters.wavelet):
        return [SharedWavelet(geometry, parameters.wavelet)]
    return []
