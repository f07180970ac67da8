"""Keeping a job's changes inside its target, and out of a protected window."""

from typing import Any

import numpy as np

from issjax.devices import namespace
from issjax.geometries.base import Geometry
from issjax.parameters import Parameters

TAPER_SAMPLES = 10
"""Over which a change fades in from an edge: about a period of usual data."""


def changeable(parameters: Parameters, geometry: Geometry, traces: np.ndarray) -> Any:
    """`[trace, time]` on the recorded axis: 0 where nothing may change, and rising to 1 inward."""
    times = geometry.t0[traces, None] + geometry.dt * np.arange(geometry.survey.samples)

    def rise(edge: Any, direction: int) -> Any:
        """From 0 at the `edge` to 1 a taper away, downward or upward."""
        x = (direction * (times - edge[:, None]) / (TAPER_SAMPLES * geometry.dt)).clip(0, 1)
        return x * x * (3 - 2 * x)

    weights = np.ones_like(times)
    if parameters.target:
        top, bottom = geometry.horizons.as_recorded(parameters, "target", traces)
        weights = weights * (1 if top is None else rise(top, 1))
        weights = weights * (1 if bottom is None else rise(bottom, -1))
    if parameters.protect:
        top, bottom = geometry.horizons.as_recorded(parameters, "protect", traces)
        above = 0 if top is None else rise(top, -1)
        below = 0 if bottom is None else rise(bottom, 1)
        weights = weights * (1 - (1 - above) * (1 - below))
    return weights


def confined(
    parameters: Parameters,
    geometry: Geometry,
    traces: np.ndarray,
    data: Any,
    outputs: dict[str, Any],
) -> dict[str, Any]:
    """A pipeline's `outputs`, with `data` left bit for bit where they may not change."""
    if not (parameters.target or parameters.protect):
        return outputs
    xp = namespace(data)
    weights = changeable(parameters, geometry, traces).astype(data.dtype)
    faded = {name: xp.where(weights > 0, weights * x, 0) for name, x in outputs.items()}
    if "result" in outputs:
        result = outputs["result"]
        # Samples that passed through may hold anything, and take no part in the arithmetic.
        blended = xp.where(weights < 1, data + weights * (result - data), result)
        is_kept = (weights == 0) | (result == data)
        faded["result"] = xp.where(is_kept, data, blended)
    return faded
