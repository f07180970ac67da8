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
from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import Spectrum
from issjax.series.arrivals import peeled_sum
from issjax.series.masks import Mask, Reach

MOST_SAMPLES = 1536
"""At the band's rate. The filters are dense matrices, and the generators that matter are early."""
PADDED_TO, BLOCK = 256, 32
ROUGH_WATER_LEVEL = 0.05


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


def rough_attenuator(response: np.ndarray, epsilon: float) -> np.ndarray:
    """Leading-order multiples, with the generators in blocks of half an epsilon.

    `-sum_j conj(G_j(w)) D_j(w)^2`, for the spectrum G of a block and D of all that lies about an
    epsilon under it. It compiles nothing, and on clean data no other trial is needed.
    """
    samples, block = response.shape[1], max(round(epsilon / 2), 1)
    size = 2 * fft.next_fast_len(samples, real=True)
    padded = np.pad(response.astype(np.float32), ((0, 0), (0, 4 * block)))
    roots = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)
    phases = roots[np.outer(np.arange(padded.shape[1]), np.arange(size // 2 + 1)) % size]

    def spectrum(first: int, weights: np.ndarray) -> np.ndarray:
        part = np.s_[first : first + len(weights)]
        return ((padded[:, part] * weights) @ phases[part].view(np.float32)).view(np.complex64)

    box = np.ones(block, np.float32)
    triangle = np.bartlett(2 * block + 1)[:-1].astype(np.float32)
    deep = np.zeros((len(response), size // 2 + 1), np.complex64)
    total = np.zeros_like(deep)
    for top in reversed(range(0, samples - 2 * block, block)):
        deep += spectrum(top + 2 * block, triangle)
        term = spectrum(top, box).conj()
        term *= deep
        term *= deep
        total -= term
    return fft.irfft(total, size)[:, :samples]


def rough_gain_db(traces: np.ndarray, spectrum: Spectrum) -> float:
    """How much quieter `traces` become by the rough attenuator, with one wavelet for all times."""
    samples, traces = traces.shape[1], traces / np.abs(traces).max()
    f = np.fft.rfftfreq(2 * samples, spectrum.dt)
    source = np.interp(f, spectrum.frequencies, spectrum.amplitude)
    inverse = source / (source**2 + max(spectrum.water_level, ROUGH_WATER_LEVEL) ** 2)
    response = fft.irfft(fft.rfft(traces, 2 * samples) * inverse)[:, :samples]
    series = rough_attenuator(response, spectrum.epsilon / spectrum.dt)
    multiples = fft.irfft(fft.rfft(series, 2 * samples) * source)[:, :samples]
    quietness = Quietness(traces, spectrum)
    (gain,) = quietness.best_weights(multiples[None], 0)
    return quietness.gain_db(max(gain, 0) * multiples)


def filter_matrix(filters: np.ndarray) -> np.ndarray:
    """Row i is the zero-phase filter `filters[i]`, centred on sample i."""
    samples, pulses = len(filters), fft.irfft(filters.astype(np.float32))
    pulses[:, pulses.shape[1] // 2 :] = 0  # these are negative lags, and not long ones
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
