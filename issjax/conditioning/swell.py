"""Swell: noise below the reflections' band, which neighbouring traces do not share."""

from typing import Any

import numpy as np
from scipy import fft

from issjax.conditioning.cells import around, share, unit_peak
from issjax.devices import namespace

ORDER = 8
"""Of the Butterworth low cut."""
FAINTEST = 5e-3
"""Of a trace's energy."""
OVER_SIGNAL = 8.0
"""A trace's power under its corner, against the signal's there."""
OVER_NOISE = 4.0
"""The same against its own median at higher frequencies, which white noise raises too."""
SHARED = 0.9
"""A low band that correlates so well with a neighbour's is signal."""
LEAST_COHERENCE = 0.5
SMOOTHING = 4
"""Cosine terms either way."""


def low_cut(data: Any, corners: np.ndarray) -> Any:
    """Each trace without what lies under its corner, in cycles a sample. The phase is zero."""
    xp, samples = namespace(data), data.shape[1]
    rise = (np.fft.rfftfreq(2 * samples) / corners[:, None]) ** ORDER
    mirrored = xp.concatenate([data, data[:, ::-1]], 1)  # swell does not stop at the ends
    spectra = xp.fft.rfft(mirrored) * (rise / (1 + rise)).astype(data.dtype)
    return xp.fft.irfft(spectra)[:, :samples].astype(data.dtype)


def find_swell(data: np.ndarray) -> np.ndarray:
    """For neighbouring traces `[trace, time]`, the corner that parts swell from signal, or 0.

    Cutting a frequency of power P, of which S is signal, removes noise P - S and loses S. So the
    best corner has the largest sum of P - 2 S below it.
    """
    count, samples = data.shape
    corners = np.zeros(count)
    if count < 4:
        return corners
    terms = fft.dct(unit_peak(data)[0].astype(np.float32))
    rising = np.arange(samples, dtype=np.float32)
    terms = share(terms, np.sqrt(terms**2 @ rising)[:, None])  # a level that swell hardly raises
    power = terms**2
    usual = _smoothed(np.median(power, 0)) / 0.455  # the median of chi-squared
    weighted = np.cumsum(usual * rising)
    top = int(np.searchsorted(weighted, weighted[-1] / 2)) // 2
    if top < 2:
        return corners

    # Where most traces have swell, only what neighbours share tells the signal.
    products = terms[1:] * terms[:-1]
    shared = np.sign(products[:, top:].sum(1)) @ products / (count - 1)
    coherence = shared[top:].sum() / power[:, top:].mean(0).sum()
    signal = usual
    if coherence > LEAST_COHERENCE:
        signal = np.minimum(usual, np.abs(_smoothed(shared)) / coherence)

    best = np.cumsum(power[:, :top] - 2 * signal[:top], 1).argmax(1)
    is_under = np.arange(top) <= best[:, None]
    low = terms[:, :top] * is_under
    energy = np.sum(low**2, 1)
    found = (energy > FAINTEST * power.sum(1)) & (energy > OVER_SIGNAL * (is_under @ signal[:top]))
    for row in np.flatnonzero(found):
        noise = (best[row] + 1) * np.median(power[row, top:]) / 0.455
        others = terms[[abs(row - 1), min(row + 1, 2 * count - row - 3)], :top] * is_under[row]
        likeness = share(others @ low[row], np.sqrt(energy[row] * np.sum(others**2, 1)))
        if energy[row] > OVER_NOISE * noise and likeness.min() < SHARED:
            corners[row] = (best[row] + 1 + SMOOTHING) / (2 * samples)
    if np.mean(corners > 0) > 0.5:  # then the others have it too
        corners[corners == 0] = np.median(corners[corners > 0])
    return corners


def _smoothed(values: np.ndarray) -> np.ndarray:
    return around(values, SMOOTHING).mean(1)
