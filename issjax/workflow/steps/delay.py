"""Between each trace's own recording delay and the geometry's working axis."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.transforms.interpolation import interpolate

TAPS = 8


@dataclass(frozen=True)
class Delay:
    geometry: Geometry

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return self._shift(data, self.geometry.shifts[traces], self.geometry.samples)

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return self._shift(data, -self.geometry.shifts[traces], self.geometry.survey.samples)

    def _shift(self, data: Any, shifts: np.ndarray, length: int) -> Any:
        if not self.geometry.shifts.any():
            return data
        return by_traces(partial(shifted, length=length), data, shifts)


@partial(jax.jit, static_argnames="length")
def shifted(data: Array, shifts: Array, length: int) -> Array:
    """Exact for whole samples, so that mutes stay zero."""
    return interpolate(data, jnp.arange(length) - shifts[:, None], TAPS)
