"""The wavelet as a stack holds it: stretched by NMO, by another amount at every time and offset.

The stack of the primaries b is `L b`. L places each reflection at its intercept time, gives it
the wavelet, reads it back as NMO does, and sums over the plane waves. All is on the coarse axis.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import sequential_vmap
from jax.scipy.ndimage import map_coordinates
from jaxtyping import Float

from issjax.arrays import irfft, matmul, power_of
from issjax.transforms.band import Band
from issjax.transforms.stacking import Fan
from issjax.transforms.wavelet import wavelet_spectrum

OVERSAMPLING = 16
"""Of the wavelet, which can then be read along straight lines."""
EDGE_SHARE = 0.25
"""Of the band's window, below which the wavelet itself is faded out."""


def passband(band: Band) -> np.ndarray:
    """1 but at the band's very edges. Stretch moves frequencies, so a wider taper would cut
    other parts of the wavelet than of the stack."""
    return np.sin(np.pi / 2 * np.minimum(band.window() / EDGE_SHARE, 1))


class StackedWavelet(NamedTuple):
    pulse: Float[Array, " lag"]
    """The wavelet over twice the coarse period, its negative times wrapped to the end."""
    place: Float[Array, "wave time intercept"]
    """From reflections in vertical time to each plane wave's response."""
    stack: Float[Array, "wave intercept time"]
    """From those responses to their part of the stack, wavelet included."""
    inverse: Float[Array, "time time"]
    """From a stack to its reflections: the damped inverse of L. Traces multiply from the left."""
    energy: Array
    """Sum of squares of what `inverse` leaves of a unit reflection."""

    @classmethod
    def of(cls, wavelet: Array, fan: Fan, band: Band, water_level: Array) -> "StackedWavelet":
        """The inverse leaves `s^4 / (s^4 + water_level^4)` of each singular value s of L, as
        `Deconvolution` does of each frequency."""
        samples, size = band.coarse_samples, 2 * band.coarse_size
        longer = replace(band, size=2 * band.size, coarse_size=size)
        source = wavelet_spectrum(wavelet, longer.size)[: size // 2 + 1]
        source = source * passband(longer).astype(wavelet.dtype)
        pulse = irfft(source, size)
        turns = np.fft.rfftfreq(size, band.step).astype(pulse.dtype)

        def matrices(wave: tuple[Array, Array]) -> tuple[Array, Array]:
            intercepts, weights = wave
            delays = jnp.exp(-2j * np.pi * intercepts[:, None] * turns)
            place = irfft(delays, size)[:, :samples]
            read = irfft(delays * source.conj(), size)[:, :samples]
            return place, read.T * weights

        place, stack = jax.lax.map(matrices, (fan.intercepts, fan.weights))
        top = jnp.sqrt(power_of(source).max())
        window = band.window().astype(pulse.dtype)

        def in_band(rows: Array) -> Array:
            return band.coarse_traces(band.coarse_spectrum(rows) * window)

        forward = band.coarse_traces(band.spectrum(_stacked(wavelet, fan, band)) * window) / top
        normal = matmul(forward, forward.T)
        # Re 1 / (N + i a) = N / (N^2 + a^2), without squaring the condition number again.
        damped = _inverse(normal + 1j * water_level**2 * jnp.eye(samples, dtype=pulse.dtype)).real
        energy = jnp.sum(matmul(normal, damped) ** 2) / samples
        return cls(pulse, place, stack, matmul(in_band(forward).T, damped) / top, energy)


def _stacked(wavelet: Array, fan: Fan, band: Band) -> Array:
    """L, [coarse time, recorded time]: `sum_p w_p(t) W(tau_p(t) - tau_p(s))` for a reflection at s.

    It takes the whole wavelet, since stretch brings frequencies from above the band into it.
    """
    size = 2 * band.size
    spectrum = wavelet_spectrum(wavelet, size).at[-1].multiply(0.5)  # Nyquist's two signs
    dense = OVERSAMPLING * jnp.fft.fftshift(irfft(spectrum, OVERSAMPLING * size))

    def add(total: Array, wave: tuple[Array, Array]) -> tuple[Array, None]:
        intercepts, weights = wave
        lags = (_recorded(intercepts, band) - intercepts[:, None]) * (OVERSAMPLING / band.dt)
        pulses = map_coordinates(dense, [lags + len(dense) // 2], order=1)
        return total + _recorded(weights, band) * pulses, None

    none = jnp.zeros((band.coarse_samples, band.samples), wavelet.dtype)
    return jax.lax.scan(add, none, (fan.intercepts, fan.weights))[0]


def _recorded(curve: Array, band: Band) -> Array:
    at = np.arange(band.samples) * band.dt / band.step
    return map_coordinates(curve, [at.astype(curve.dtype)], order=1, mode="nearest")


@jax.custom_jvp
def _inverse(matrix: Array) -> Array:
    """One matrix at a time under `vmap` too: batched factorisations can deadlock on a CPU."""
    return sequential_vmap(jnp.linalg.inv)(matrix)


@_inverse.defjvp
def _inverse_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    inverse = _inverse(*primals)
    return inverse, -matmul(matmul(inverse, tangents[0]), inverse)
