"""What every prediction shares, in the form that the series takes."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import ramp
from issjax.prediction.continuation import continued
from issjax.prediction.horizons import Horizons
from issjax.series.gates import Gates
from issjax.series.masks import Mask, Reach
from issjax.series.methods import REFLECTIVITY, Method
from issjax.transforms.band import Band
from issjax.transforms.wavelet import (
    Deconvolution,
    noise_water_level,
)

FADED_CYCLES = 6
"""Of the band's highest frequency."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Settings:
    """A pytree: epsilon, taper, wavelet and water level are traced, and the rest fixes shapes."""

    epsilon: Any
    """Seconds, with a time axis of length 1 or the record's."""
    taper: Any
    wavelet: Any
    """`[lag]`, or for single traces `[..., lag]`."""
    water_level: Any
    method: Method = field(metadata={"static": True})
    band: Band = field(metadata={"static": True})
    reach: Reach = field(metadata={"static": True})
    generators: tuple[int, int] = field(metadata={"static": True})
    """First and one past the last coarse sample that may reflect downward."""
    horizons: Horizons = field(default_factory=Horizons)
    """Further limits, which are traced: by trace, or on a gather by slowness or wavenumber."""

    @property
    def has_horizons(self) -> bool:
        return any(time is not None for time in self.horizons)

    def gates(self, dtype: Any) -> Gates:
        return self.horizons.gates(self.band, dtype)

    def mask(self, epsilon: Array, taper: Array) -> Mask:
        """The mask on the coarse axis, from one trace's epsilon and taper in seconds."""
        epsilon = self.band.coarse_curve(epsilon) / self.band.step
        taper = self.band.coarse_curve(taper) / self.band.step
        return Mask(epsilon, taper, self.reach)

    def for_traces(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Epsilon and taper with a row for each of the traces in `shape`."""

        def by_trace(curve: Any) -> Array:
            times = curve.shape[-1]
            return jnp.broadcast_to(curve, (*shape, times)).reshape(-1, times)

        return by_trace(self.epsilon), by_trace(self.taper)

    def faded(self, data: Array) -> Array:
        """`data` with its end tapered, since deconvolution would ring on an event cut short.

        It costs nothing: no multiple within the record has a subevent that late.
        """
        if self.wavelet is None:
            return data
        width = self.reach.last / 2 * self.band.step / self.band.dt
        if self.method.name == REFLECTIVITY:  # which has no epsilon to tell the wavelet's length
            width = FADED_CYCLES / self.band.high / self.band.dt
        return data * ramp(np.arange(self.band.samples, 0, -1) / width).astype(data.dtype)

    def continued(self, data: Array) -> Array:
        """`data` [trace, time] run on past its ends: better than `faded`, where it may grow."""
        if self.wavelet is None:
            return data
        wavelet = jnp.asarray(self.wavelet, data.dtype)
        return continued(data, wavelet, self._level(data), self.band.size)

    def deconvolution(self, data: Array) -> Deconvolution:
        """Filters for `data` [trace, time], whose noise sets the water level unless it is given."""
        if self.wavelet is None:
            return Deconvolution.of(jnp.ones(1, data.dtype), self.band, jnp.zeros((), data.dtype))
        wavelet = jnp.asarray(self.wavelet, data.dtype)
        return Deconvolution.of(wavelet, self.band, self._level(data))

    def _level(self, data: Array) -> Array:
        if self.water_level is not None:
            return jnp.asarray(self.water_level, data.dtype)
        return noise_water_level(data, jnp.asarray(self.wavelet, data.dtype)).astype(data.dtype)
