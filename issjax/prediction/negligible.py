"""The highest frequency and wavenumber that are worth predicting on a line or patch.

Both are the dearest to keep, and a wavelet puts the least energy there. Each is chosen in steps,
so that like wavelets share a program.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from issjax.arrays import is_concrete
from issjax.transforms.band import Band
from issjax.transforms.grid import FLATTEST, grazing_fade

STEPS = 32
FEWEST_STEPS = 8
OVERSAMPLING = 64
"""Of the wavelet's spectrum."""
SINES = np.linspace(0, 1, 201)


class Tops(NamedTuple):
    frequency: float
    """In Hz."""
    sine: float
    """Of the flattest wave that is kept at that frequency. Its wavenumber is the highest at all."""


def tops(wavelet: Any, band: Band, axes: int, unpredicted: float) -> Tops:
    """Each leaves out at most the share `unpredicted` of the energy, on stations along `axes`."""
    if wavelet is None or not is_concrete(wavelet):
        return Tops(band.high, FLATTEST)
    size = OVERSAMPLING * len(wavelet)
    frequencies = np.fft.rfftfreq(size, band.dt)
    power = np.abs(np.fft.rfft(wavelet / np.abs(wavelet).max(), size)) ** 2
    power *= (frequencies >= band.low) & (frequencies <= band.high)
    top = _top_frequency(frequencies, power, band, unpredicted)
    kept = (frequencies > 0) & (frequencies <= top)
    return Tops(top, _top_sine(frequencies[kept] / top, power[kept], axes, unpredicted))


def _top_frequency(
    frequencies: np.ndarray, power: np.ndarray, band: Band, unpredicted: float
) -> float:
    energy = np.cumsum(power)
    top = frequencies[np.searchsorted(energy, (1 - unpredicted) * energy[-1])]
    step = (band.high - band.low) / STEPS
    steps = max(math.ceil((top - band.low) / step), FEWEST_STEPS)
    return min(band.low + step * steps, band.high)


def _top_sine(of_top: np.ndarray, power: np.ndarray, axes: int, unpredicted: float) -> float:
    """For a wavelet with that `power` at frequencies that are shares `of_top`.

    Each frequency's energy is taken to be even over the wavenumbers that propagate. The one with
    sine s at the top has `s top / f` at f, so only the highest frequencies lose anything.
    """
    # A wave is faded going in and again coming out, and energy squares both.
    energy = grazing_fade(SINES) ** 4 * SINES ** (axes - 1)
    flatter = 1 - np.cumsum(energy) / energy.sum()
    trials = np.arange(FEWEST_STEPS, FLATTEST * STEPS) / STEPS
    lost = np.interp(trials[:, None] / of_top, SINES, flatter) @ power
    return float(trials[lost < unpredicted * power.sum()].min(initial=FLATTEST))
