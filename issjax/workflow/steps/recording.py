"""Undoing gain and absorption around the prediction."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.arrays import is_concrete
from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.geometries.fields import mapped, numbers_of, varies_with_trace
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
    fields: dict[str, Any]
    """Those that vary from trace to trace."""
    geometry: Geometry

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return self._run(_undone, traces, data)

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return self._run(_applied, traces, data)

    def _run(self, function: Callable[..., Array], traces: np.ndarray, data: Any) -> Any:
        geometry = self.geometry

        def run(block: Any, own: dict[str, Any]) -> Array:
            return function(self.options | own, geometry.dt, geometry.origin, block)

        own = {name: geometry.fields.rows(name, x, traces) for name, x in self.fields.items()}
        return mapped(by_traces, run, data, own)


def recording_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    values = {
        name: value
        for name, value in parameters.given(*NEUTRAL).items()
        if not is_concrete(value) or value != NEUTRAL[name]
    }
    if not values:
        return []
    values = {"gain": 0.0} | values | parameters.given("wavelet")  # 0 shares the others' program
    varying = [x for x in ("gain", "q", "wavelet") if varies_with_trace(x, values.get(x))]
    fields = {name: values.pop(name) for name in varying}
    options = {name: numbers_of(value) for name, value in values.items()}
    if parameters.water_level is not None:
        options["noise"] = parameters.water_level
    return [RecordingStep(options, fields, geometry)]


@partial(jax.jit, static_argnums=(1, 2))
def _undone(options: dict[str, Any], dt: float, start: float, data: Array) -> Array:
    recording = Recording.of(data.shape[-1], dt=dt, start=start, **options)
    # Mutes stay zero, since later stages find them by that.
    return recording.undo(data) * live_samples(data)


@partial(jax.jit, static_argnums=(1, 2))
def _applied(options: dict[str, Any], dt: float, start: float, data: Array) -> Array:
    return Recording.of(data.shape[-1], dt=dt, start=start, **options).apply(data)
