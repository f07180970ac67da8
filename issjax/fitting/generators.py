"""Which reflectors make the multiples that were found.

To leading order the multiples are `-sum_j T(b, b_j, b)`, one term for each generator j. Projecting
each term on the multiples m splits their energy among the generators:

    c_j = -b_j  Re sum_w  conj(m(w)) exp(i w t_j) S_j(w)^2,
    S_j(w) = sum over t_i >= t_j + epsilon of b_i exp(-i w t_i).
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from issjax.counting import ceil_div, thinned
from issjax.fitting.spectrum import estimate_spectrum
from issjax.loudness import local_power

WATER_LEVEL = 0.1
MOST_FREQUENCIES = 768
"""Long traces are projected on a subset of their frequencies, which keeps the cost linear."""
ENTRIES_AT_ONCE = 2**18
MOST_INTERVALS, MOST_CANDIDATES = 5, 50
LEAST_SHARE = 0.02
"""Of the multiples. A reflector that makes less joins a neighbour's interval."""


def generator_shares(
    data: np.ndarray,
    multiples: np.ndarray,
    emphasis: np.ndarray,
    dt: float,
    epsilon: float,
    gate: np.ndarray | None = None,
) -> np.ndarray:
    """The share of the multiples' energy that reflects downward at each sample; their sum is 1.

    Args:
        data: a few traces' primaries `[trace, time]`, with any gain and absorption undone.
        multiples: those found in them, undone alike.
        emphasis: `[trace, time]`, the same multiples as they stand in the delivered data.
        gate: `[trace, time]`, true where generators were allowed; by default, everywhere.
    """
    samples = data.shape[-1]
    if not (multiples.any() and data.any()):
        return np.zeros(samples)
    lag = max(round(epsilon / dt), 1)
    spectrum = estimate_spectrum(data, dt=dt)
    frequencies = np.fft.rfftfreq(2 * samples, dt)
    amplitude = np.interp(frequencies, spectrum.frequencies, spectrum.amplitude)
    # The wavelet's phase may stay in: it enters T as +1 -1 +1, once, just as it enters m.
    whitening = amplitude / (amplitude**2 + WATER_LEVEL**2)
    b = np.fft.irfft(np.fft.rfft(_unit(data), 2 * samples) * whitening)[:, :samples]
    weights = _power(emphasis, 4 * lag) / _power(multiples, 4 * lag)
    m = np.fft.rfft(_unit(multiples) * weights, 2 * samples) * amplitude

    generators = b if gate is None else gate * b

    band = thinned(np.flatnonzero(amplitude > WATER_LEVEL), MOST_FREQUENCIES)
    shares = np.zeros(samples)
    for part in np.array_split(
        band, min(ceil_div(len(band) * samples, ENTRIES_AT_ONCE), len(band))
    ):
        phases = np.exp(-2j * np.pi * dt * np.outer(frequencies[part], np.arange(samples)))
        phases = phases.astype(np.complex64)
        for trace, gated, projection in zip(
            b.astype(np.float32), generators, m[:, part], strict=True
        ):
            below = np.cumsum((trace * phases)[:, ::-1], 1)[:, ::-1]
            terms = phases[:, :-lag].conj() * below[:, lag:] ** 2
            shares[:-lag] -= gated[:-lag] * (projection.conj().astype(np.complex64) @ terms).real
    total = shares.sum()
    return shares / total if total > 0 else np.zeros(samples)


def ringing_intervals(shares: np.ndarray, epsilon: int) -> tuple[np.ndarray, np.ndarray]:
    """The record cut into a few intervals, each about one reflector or group that rings.

    Args:
        shares: those of `generator_shares`.
        epsilon: in samples. Reflectors much closer than this cannot be told apart.

    Returns:
        The samples at the intervals' edges, from 0 to the end, and the strongest in each.
    """
    smooth = gaussian_filter1d(shares, max(epsilon / 4, 1), mode="constant")
    slopes = np.diff(smooth, prepend=-np.inf, append=-np.inf)
    peaks = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    peaks = np.sort(peaks[np.argsort(smooth[peaks])[-MOST_CANDIDATES:]])
    # Cuts go where the wavelets of the generators on either side have died down.
    activity = gaussian_filter1d(np.abs(smooth), max(epsilon / 4, 1), mode="constant")
    while True:
        cuts = [a + 1 + activity[a + 1 : b].argmin() for a, b in pairwise(peaks)]
        edges = np.array([0, *cuts, len(shares)])
        totals = np.add.reduceat(shares, edges[:-1])
        if len(peaks) == 1 or (len(peaks) <= MOST_INTERVALS and totals.min() >= LEAST_SHARE):
            return edges, peaks
        peaks = np.delete(peaks, totals.argmin())


def _unit(traces: np.ndarray) -> np.ndarray:
    return traces.astype(float) / np.abs(traces).max()


def _power(traces: np.ndarray, box: int) -> np.ndarray:
    traces = _unit(traces)
    return local_power(traces, box, 1e-3 * np.mean(traces**2))
