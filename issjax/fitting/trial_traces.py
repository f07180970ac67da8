"""What a fit does to its sample of traces at every trial, in forms that compile little."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import fft

from issjax.counting import round_up
from issjax.fitting.coherence import analytic
from issjax.fitting.decay import first_arrivals
from issjax.series.arrivals import peeled_sum
from issjax.series.masks import Mask, Reach

MOST_SAMPLES = 1536
"""At the band's rate. The filters are dense matrices, and the generators that matter are early."""
PADDED_TO, BLOCK = 256, 32


def all_orders(response: np.ndarray, epsilon: float) -> np.ndarray:
    """The multiples of deconvolved traces; `epsilon` in samples. Padding leaves few shapes."""
    count, samples = response.shape
    padded = np.zeros((round_up(count, BLOCK), round_up(samples, PADDED_TO)), np.float32)
    padded[:count, :samples] = response
    reach = Reach(1, round_up(math.ceil(1.5 * epsilon), 8), 1)
    blocks = padded.reshape(-1, BLOCK, padded.shape[1])
    results = [_all_orders(block, np.float32(epsilon), reach) for block in blocks]
    return np.concatenate(results)[:count, :samples]


@jax.jit
def _all_orders(responses: Array, epsilon: Array, reach: Reach) -> Array:
    mask = Mask(jnp.full(1, epsilon), jnp.full(1, epsilon), reach)
    return -jax.vmap(lambda b: peeled_sum(b, mask, 2)[0])(responses)


def filter_matrix(filters: np.ndarray) -> np.ndarray:
    """Row i is the zero-phase filter `filters[i]`, centred on sample i."""
    samples, pulses = len(filters), fft.irfft(filters.astype(np.float32))
    index = np.arange(samples)
    return np.take_along_axis(pulses, np.abs(index[:, None] - index), 1)


def resampled_to_band(
    traces: np.ndarray, dt: float, start: float, top: float
) -> tuple[np.ndarray, np.ndarray]:
    """The stretch that is fitted, on the fewest samples that hold `top` hertz, and their times."""
    samples = traces.shape[1]
    size = 2 * fft.next_fast_len(samples * 5 // 8 + 1, real=True)
    coarse = min(2 * fft.next_fast_len(math.ceil(1.15 * top * size * dt), real=True), size)
    resampled = fft.irfft(fft.rfft(traces, size)[:, : coarse // 2 + 1], coarse)
    resampled = resampled[:, : (samples - 1) * coarse // size + 1].astype(np.float32)
    first = max(int(np.quantile(first_arrivals(resampled), 0.1)) - MOST_SAMPLES // 16, 0)
    resampled = resampled[:, first : first + MOST_SAMPLES]
    return resampled, start + (first + np.arange(resampled.shape[1])) * dt * size / coarse


def after_first_break(traces: np.ndarray, share: float) -> np.ndarray:
    """0 ahead of each trace's first break and 1 after it, as in `Recording.undo`."""
    power = np.abs(analytic(traces)) ** 2
    threshold = share**2 * power.mean(1, keepdims=True) + 1e-30
    rise = np.minimum(np.maximum.accumulate(power, 1), threshold) / threshold
    return rise * rise * (3 - 2 * rise)
