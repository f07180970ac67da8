"""A well log, made up or read from a LAS file, and a section modelled from it."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from issjax import modelling
from issjax.fitting.well_log import TimedLog
from issjax.io.well import read_well

DT, STEP, WATER_TIME, SEABED = 0.004, 0.002, 0.3, 0.3


class Section(NamedTuple):
    data: np.ndarray
    synthetic: np.ndarray
    """The coefficients alone, with the wavelet."""
    impedance: np.ndarray
    """Of the middle trace against the water's, every `STEP` seconds."""


def well_log(path: str | None = None) -> np.ndarray:
    """Rows of depth, velocity and density. Without a file: beds of two rocks, 10 m on average."""
    if path:
        return read_well(path, DT)
    rng = np.random.default_rng(3)
    depth = np.arange(230.0, 1900.0, 0.5)
    hard = np.cumsum(rng.random(len(depth)) < 0.05) % 2
    texture = lfilter([1], [1, -0.9], rng.normal(size=len(depth)))
    velocity = (1750 + 0.6 * depth) * np.exp(0.11 * hard + 0.01 * texture)
    return np.column_stack([depth, velocity, 310 * velocity**0.25])


def section(log: np.ndarray, wavelet: np.ndarray, count: int = 41) -> Section:
    """The log lies under the middle trace. To either side its units thicken and thin."""
    logged = TimedLog.of(log).sampled(STEP)[0]
    logged = logged - logged[:10].mean() + 2 * np.arctanh(SEABED)
    times = STEP * np.arange(len(logged) + round(WATER_TIME / STEP))
    samples = len(times) // 2
    side = np.linspace(-1, 1, count)[:, None]
    ages = times - WATER_TIME + side * (0.03 * np.sin(5 * times) + 0.02 * side * times)
    impedance = np.interp(ages, STEP * np.arange(-1, len(logged)), np.append(0, logged))
    coefficients = np.tanh(np.diff(impedance, prepend=0) / 2)

    model = modelling.trace(coefficients[:, 1:], times[1:], dt=DT, samples=samples, wavelet=wavelet)
    spectrum = np.fft.rfft(coefficients, 4 * samples)[:, : samples + 1]
    spikes = np.fft.irfft(spectrum)
    synthetic = np.array([np.convolve(row, wavelet, "same")[:samples] for row in spikes])
    middle = np.exp(impedance[count // 2])
    return Section(np.asarray(model.data), synthetic, middle)


def misfit_db(result: np.ndarray, wanted: np.ndarray) -> float:
    return float(10 * np.log10(np.sum((result - wanted) ** 2) / np.sum(wanted**2)))


def noise_like(data: np.ndarray, wavelet: np.ndarray, share: float) -> np.ndarray:
    """Noise in the wavelet's band from the seabed on, at `share` of the data's amplitude."""
    white = np.random.default_rng(0).normal(size=data.shape)
    white[:, : round(WATER_TIME / DT)] = 0
    noise = np.array([np.convolve(row, wavelet, "same") for row in white])
    return share * data.std() * noise / noise.std()
