"""Undoing gain and absorption around the prediction."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.arrays import is_concrete
from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.matching import live_samples
from issjax.parameters import Parameters
from issjax.transforms.recording import Recording
from issjax.workflow.steps import Step

NEUTRAL = {"gain": 0, "gain_curve": None, "q": math.inf, "first_break": 0}
"""The values that leave nothing to undo."""


@dataclass(frozen=True, eq=False)
class RecordingStep:
    options: dict[str, Any]
    """For `Recording.of`. They are passed as arrays, so that all values share one compilation."""
    dt: float
    start: float

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(partial(_undone, self.options, self.dt, self.start), data)

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return by_traces(partial(_applied, self.options, self.dt, self.start), data)


def recording_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    options = {
        name: value
        for name, value in parameters.given(*NEUTRAL).items()
        if not is_concrete(value) or value != NEUTRAL[name]
    }
    if not options:
        return []
    if parameters.wavelet:
        options["wavelet"] = parameters.wavelet
    if parameters.water_level:
        options["noise"] = parameters.water_level
    arrays = {name: np.array(x) if isinstance(x, tuple) else x for name, x in options.items()}
    return [RecordingStep(arrays, geometry.dt, geometry.origin)]


@partial(jax.jit, static_argnums=(1, 2))
def _undone(options: dict[str, Any], dt: float, start: float, data: Array) -> Array:
    recording = Recording.of(data.shape[-1], dt=dt, start=start, **options)
    # Mutes stay zero, since later stages find them by that.
    return recording.undo(data) * live_samples(data)


@partial(jax.jit, static_argnums=(1, 2))
def _applied(options: dict[str, Any], dt: float, start: float, data: Array) -> Array:
    return Recording.of(data.shape[-1], dt=dt, start=start, **options).apply(data)
