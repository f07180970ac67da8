"""The shaping filter, which gives traces of one wavelet another."""

import jax
import jax.numpy as jnp
from jax import Array
from scipy.fft import next_fast_len

from issjax.arrays import irfft, peak, power_of
from issjax.transforms.wavelet import wavelet_spectrum

WATER_LEVEL = 0.01
"""Of the peak amplitude, under which a frequency is only scaled."""


@jax.jit
def reshaped(traces: Array, old: Array, new: Array) -> Array:
    """`traces` `[..., time]`, whose wavelets `old` `[..., lag]` are replaced by `new`.

    With both spectra scaled to a peak of 1, the filter is `(N conj(O) + s l^2) / (|O|^2 + l^2)`,
    where l is the water level and s the sign of their correlation. Damping it towards s rather
    than zero makes it exact for wavelets that differ by a factor.
    """
    samples = traces.shape[-1]
    size = 2 * next_fast_len(samples + old.shape[-1], real=True)
    (source, source_peak), (wanted, wanted_peak) = (_unit_spectrum(x, size) for x in (old, new))
    cross = wanted * source.conj()
    sign = jnp.where(cross.real.sum(-1, keepdims=True) < 0, -1, 1)
    response = (cross + sign * WATER_LEVEL**2) / (power_of(source) + WATER_LEVEL**2)
    filtered = irfft(jnp.fft.rfft(traces, size) * response, size)[..., :samples]
    return (filtered * (wanted_peak / source_peak)).astype(traces.dtype)


def _unit_spectrum(wavelet: Array, size: int) -> tuple[Array, Array]:
    """The spectrum with a peak amplitude of 1, and the peak that it had."""
    unit = peak(wavelet, -1)
    spectrum = wavelet_spectrum(wavelet / unit, size)
    top = jnp.sqrt(power_of(spectrum).max(-1, keepdims=True))
    return spectrum / top, top * unit
