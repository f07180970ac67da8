"""Two functions of `scipy.signal`, whose import takes as long as JAX's and delays every command."""

import numpy as np


def tukey(count: int, share: float) -> np.ndarray:
    """A window of ones, with cosine ends that together take `share` of its length."""
    if count < 2 or share <= 0:
        return np.ones(count)
    places = np.linspace(0, 1, count)
    rise = np.minimum(places, 1 - places) / (min(share, 1) / 2)
    return np.sin(np.pi / 2 * np.minimum(rise, 1)) ** 2


def analytic(traces: np.ndarray) -> np.ndarray:
    """`traces + i H(traces)` along the last axis, whose magnitude is the envelope."""
    count = traces.shape[-1]
    spectrum = np.fft.rfft(traces)
    spectrum[..., 1 : (count + 1) // 2] *= 2
    return np.fft.ifft(spectrum, count)
