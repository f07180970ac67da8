"""How alike neighbouring traces are, which shows those that are noisy or reversed."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from issjax.conditioning.cells import around, share, unit_peak

ALIKE = 0.6
"""The correlation from which neighbours can be judged against each other."""
SURELY_ALIKE = 0.7
REACH = 4
"""Neighbours either way whose usual likeness a trace is judged by."""
NOISY = 0.6, 0.3
"""Of the usual likeness: under the first a loud trace is noise, and under the second any."""
LOUD = 1.3
LAG_PERIODS = 2.0
"""The most by which moveout and statics may shift one trace against the next."""
CLEARER = 1.05
"""How much better one polarity must fit than the other."""


class Links(NamedTuple):
    """Between each trace and a later one."""

    likeness: np.ndarray
    """The magnitude of their correlation, at its best lag."""
    polarity: np.ndarray
    """1 if they clearly agree, -1 if they are clearly opposed, and otherwise 0."""
    lags: np.ndarray
    """Samples by which the second is later."""


def links_of(data: np.ndarray, apart: int = 1) -> Links:
    """Of the traces `[trace, time]`, each with that which is `apart` rows later."""
    size = fft.next_fast_len(data.shape[1], real=True)
    scaled = unit_peak(data)[0].astype(np.float32)
    spectra = fft.rfft(share(scaled, np.linalg.norm(scaled, axis=1, keepdims=True)), size)
    cross = spectra[apart:] * spectra[:-apart].conj()
    power = np.cumsum(np.abs(cross).sum(0))
    middle = max(int(np.searchsorted(power, power[-1] / 2)), 1)
    reach = min(round(apart * LAG_PERIODS * size / middle), size // 2)
    lags = np.arange(-reach, reach + 1)
    correlation = fft.irfft(cross, size)[:, lags]
    rows, best = np.arange(len(cross)), np.abs(correlation).argmax(1)
    peak = correlation[rows, best]
    contrary = (-np.sign(peak)[:, None] * correlation).max(1)

    # Two dips can make a side lobe the largest, but the lowest frequencies are not aliased.
    turns = np.exp(2j * np.pi / size * np.outer(lags, np.arange(middle // 2 + 1)))
    low = np.sum(cross[:, : middle // 2 + 1] * turns[best], 1).real
    is_clear = (np.abs(peak) > np.maximum(SURELY_ALIKE, CLEARER * contrary)) & (low * peak > 0)
    return Links(np.abs(peak), np.sign(peak) * is_clear, lags[best])


def find_noisy(data: np.ndarray, links: Links) -> np.ndarray:
    """Which traces resemble none of their neighbours, where those resemble each other."""
    own = _best_of(links.likeness, 1)
    usual = np.median(around(own, REACH), 1)
    if len(data) < 4 or not np.any((usual > ALIKE) & (own < NOISY[0] * usual)):
        return np.zeros(len(data), bool)
    own = np.maximum(own, _best_of(links_of(data, 2).likeness, 2))
    size = np.linalg.norm(data.astype(float), axis=1)
    is_loud = size > LOUD * np.median(around(size, REACH), 1)
    return (usual > ALIKE) & (own < np.where(is_loud, *NOISY) * usual)


def find_reversed(links: Links) -> np.ndarray:
    """Which traces are opposed to most of those that clear links join them to."""
    signs = np.cumprod(np.append(1, np.where(links.polarity, links.polarity, 1)))
    chains = np.cumsum(np.append(0, links.polarity == 0))
    return signs != np.where(np.bincount(chains, signs) < 0, -1, 1)[chains]


def _best_of(likeness: np.ndarray, apart: int) -> np.ndarray:
    return np.maximum(np.pad(likeness, (apart, 0)), np.pad(likeness, (0, apart)))
