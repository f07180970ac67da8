"""What every model shares: the frequency axis, the sea surface and the result."""

import math
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float
from scipy.fft import next_fast_len

from issjax.arrays import as_wavelet, irfft, is_concrete, require_positive
from issjax.errors import InputError
from issjax.exporting import exportable

NEGLIGIBLE = 1e-5
"""Share of the largest amplitude below which a frequency or an event is left out."""
MOST_SAMPLES = 1_000_000


@exportable
@dataclass(frozen=True)
class Response:
    """Modelled traces, and two parts of them. The parts hold no ghosts or surface multiples."""

    data: Any
    """Everything recorded but the direct wave and its ghost."""
    primaries: Any
    """Events with no downward reflection, transmission losses included."""
    first_order: Any
    """Internal multiples with one downward reflection."""


@dataclass(frozen=True)
class Spectrum:
    """Complex frequencies, whose damping keeps late events from wrapping round the record."""

    samples: int
    size: int
    live: int
    """Frequencies computed, counted from zero."""

    @classmethod
    def of(cls, dt: float, samples: int, wavelet: Any) -> tuple["Spectrum", Array]:
        """The axis for a record, and its checked wavelet."""
        require_positive("dt", dt, "s")
        if not (isinstance(samples, int | np.integer) and 1 <= samples <= MOST_SAMPLES):
            raise InputError(f"samples must be an integer from 1 to {MOST_SAMPLES}, not {samples}")
        given = np.ones(1) if wavelet is None else wavelet
        wavelet = as_wavelet(given)
        size = 2 * next_fast_len(2 * max(int(samples), len(wavelet)), real=True)
        live = size // 2 + 1
        if is_concrete(given):
            amplitudes = np.abs(np.fft.rfft(np.asarray(given, float), size))
            live = int(np.flatnonzero(amplitudes >= NEGLIGIBLE * amplitudes.max())[-1]) + 1
        return cls(int(samples), size, live), wavelet

    @property
    def damping(self) -> float:
        return -math.log(NEGLIGIBLE) / self.size

    @property
    def omega(self) -> np.ndarray:
        """In radians per sample."""
        return 2 * np.pi * np.arange(self.live) / self.size - 1j * self.damping

    def to_time(
        self, response: Complex[Array, "*batch frequency"], wavelet: Float[Array, " lag"]
    ) -> Float[Array, "*batch time"]:
        lags = np.arange(len(wavelet)) - len(wavelet) // 2
        damped = wavelet * np.exp(-self.damping * lags).astype(wavelet.dtype)
        source = jnp.fft.rfft(jnp.zeros(self.size, wavelet.dtype).at[lags].set(damped))
        traces = irfft(response * source[: self.live], self.size)[..., : self.samples]
        return traces * np.exp(self.damping * np.arange(self.samples)).astype(traces.dtype)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Surface:
    """The sea surface, and the depths of source and receivers below it."""

    free: bool = field(metadata={"static": True})
    ghosts: bool = field(metadata={"static": True})
    depths: tuple[Any, Any]

    def check(self, floor: Any) -> None:
        """Refuse a source or receiver outside the first layer, which ends at depth `floor`."""
        if not is_concrete(self.depths):
            return
        bottom = np.min(np.asarray(floor)) if is_concrete(floor) else np.inf
        for name, depth in zip(("source_depth", "receiver_depth"), self.depths, strict=True):
            if depth != 0 and not 0 < depth < bottom:
                raise InputError(
                    f"{name} is {depth:g} m; put it in the first layer, from 0 to {bottom:g} m"
                )
        if self.ghosts and not any(self.depths):
            raise InputError("ghosts need a depth; give source_depth, receiver_depth or both")

    def record(self, response: Array, q: Any) -> Array:
        """Add the surface's events to the earth's `response`, at vertical wavenumbers `q`."""
        if self.free:
            response = response / (1 + response * jnp.exp(-1j * q * sum(self.depths)))
        if self.ghosts:
            for depth in self.depths:
                response = response * (1 - (depth > 0) * jnp.exp(-2j * q * depth))
        return response
