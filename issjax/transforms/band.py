"""Resampling to the band: the series runs on the fewest samples that hold the data."""

import math
from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len

from issjax.arrays import irfft

EDGE = 0.15
"""Share of the band's width over which each end is tapered."""


def _even_fast_length(count: float) -> int:
    return 2 * next_fast_len(math.ceil(count / 2), real=True)


@dataclass(frozen=True)
class Band:
    """The recorded and the coarse time axes, and the frequencies that they share.

    Spectra are plain sums over samples on either axis, so a reflection coefficient
    is the same number on both.
    """

    dt: float
    samples: int
    low: float
    high: float
    size: int
    """Transform length on the recorded axis."""
    coarse_size: int
    coarse_samples: int
    tapered: bool = True
    """Whether the band fades out at its top, or runs on to the coarse axis's Nyquist frequency."""

    @classmethod
    def of(
        cls, dt: float, samples: int, low: float, high: float, overhang: float, padding: float
    ) -> "Band":
        """`overhang` seconds are computed past the record's end, and `padding` more stay empty."""
        size = _even_fast_length(samples + (overhang + padding) / dt)
        coarse_size = min(_even_fast_length(2 * high * size * dt), size)
        coarse_samples = math.ceil((samples + overhang / dt) * coarse_size / size - 1e-6)
        return cls(dt, samples, low, high, size, coarse_size, coarse_samples)

    @property
    def step(self) -> float:
        """The coarse sample interval."""
        return self.dt * self.size / self.coarse_size

    @property
    def frequencies(self) -> np.ndarray:
        return np.fft.rfftfreq(self.coarse_size, self.step)

    @property
    def is_full(self) -> bool:
        return self.low == 0 and self._reaches_nyquist

    @property
    def _reaches_nyquist(self) -> bool:
        return self.high * self.dt > 0.4999

    def untapered(self) -> "Band":
        """This band, sampled so coarsely that it ends at the Nyquist frequency, in mid-taper.

        Peeling takes an empty frequency for one that passes every layer without loss. A step in
        transmission at the band's top would then turn the phase of all deeper reflections.
        """
        if self._reaches_nyquist:
            return self
        high = self.high - EDGE / 2 * (self.high - self.low)
        coarse_size = min(_even_fast_length(2 * high * self.size * self.dt), self.size)
        coarse_samples = math.ceil(self.coarse_samples * coarse_size / self.coarse_size)
        return replace(self, coarse_size=coarse_size, coarse_samples=coarse_samples, tapered=False)

    def window(self) -> np.ndarray:
        """1 inside the band, falling smoothly to 0 at any end that is not 0 Hz or Nyquist."""
        f, width = self.frequencies, EDGE * (self.high - self.low)
        rise = (f - self.low) / min(width, self.low) if self.low > 0 else np.inf
        fall = (self.high - f) / width if self.tapered and not self._reaches_nyquist else np.inf
        return np.sin(np.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2 * np.ones_like(f)

    def spectrum(self, traces: Array) -> Array:
        return jnp.fft.rfft(traces, self.size)[..., : self.coarse_size // 2 + 1]

    def traces(self, spectrum: Array) -> Array:
        return irfft(spectrum, self.size)[..., : self.samples]

    def coarse_spectrum(self, traces: Array) -> Array:
        return jnp.fft.rfft(traces, self.coarse_size)

    def coarse_traces(self, spectrum: Array) -> Array:
        return irfft(spectrum, self.coarse_size)[..., : self.coarse_samples]

    def coarse_curve(self, curve: Array) -> Array:
        """A smooth function of recorded time, read at the coarse samples."""
        if curve.shape[-1] == 1:
            return curve
        at = np.minimum(np.arange(self.coarse_samples) * self.step / self.dt, self.samples - 1)
        before = np.minimum(at.astype(int), self.samples - 2)
        share = (at - before).astype(curve.dtype)
        return curve[..., before] * (1 - share) + curve[..., before + 1] * share
