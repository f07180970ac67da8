"""Tapers, local means and envelopes. Importing `scipy.signal` for them would delay every command.

Plain arrays are handled by NumPy, which compiles nothing, and traced ones by JAX.
"""

from typing import Any

import jax
import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from issjax.devices import namespace


def tukey(count: int, share: float) -> np.ndarray:
    """A window of ones, with cosine ends that together take `share` of its length."""
    if count < 2 or share <= 0:
        return np.ones(count)
    places = np.linspace(0, 1, count)
    rise = np.minimum(places, 1 - places) / (min(share, 1) / 2)
    return np.sin(np.pi / 2 * np.minimum(rise, 1)) ** 2


def fourier(values: Any) -> Any:
    """The FFT module for `values`. SciPy's is quicker than NumPy's in single precision."""
    return fft if namespace(values) is np else jax.numpy.fft


def smoothed(values: Any, samples: float, axis: int = -1) -> Any:
    """Local means over a triangle that is `samples` wide at half its height."""
    half = int(samples / 2)
    return _box_mean(_box_mean(values, half, axis), half, axis)


def _box_mean(values: Any, half: int, axis: int) -> Any:
    if namespace(values) is np:
        return uniform_filter1d(values, 2 * half + 1, axis)
    edges, window = [(0, 0)] * values.ndim, [1] * values.ndim
    edges[axis], window[axis] = (half, half), 2 * half + 1
    padded = jax.numpy.pad(values, edges, "symmetric")
    zero = np.zeros((), values.dtype)
    sums = jax.lax.reduce_window(padded, zero, jax.lax.add, window, [1] * values.ndim, "VALID")
    return sums / window[axis]


def analytic(traces: Any, periodic: bool = False) -> Any:
    """The traces, plus i times their Hilbert transforms."""
    samples, transform = traces.shape[-1], fourier(traces)
    size = samples if periodic else fft.next_fast_len(samples + samples // 8, real=True)
    quarter_turn = np.where(np.arange(size // 2 + 1) * 2 % size, -1j, 0).astype(np.complex64)
    hilbert = transform.irfft(quarter_turn * transform.rfft(traces, size), size)
    return traces + 1j * hilbert[..., :samples]
