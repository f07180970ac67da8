"""Flat earths on one time axis, so that tests of traces share their compiled programs."""

import numpy as np
from scipy.signal import lfilter

from issjax import modelling

DT, SAMPLES, EPSILON = 0.004, 500, 0.05
WAVELET = modelling.ricker(25, DT)
MANY = (
    [0.3, -0.35, 0.2, -0.25, 0.3, 0.15, -0.1, 0.08],
    [0.16, 0.29, 0.41, 0.56, 0.66, 0.85, 0.97, 1.15],
)


def model(coefficients, times, wavelet=WAVELET, response=modelling.trace):
    spare = (0, 8 - len(times))
    earth = np.pad(coefficients, spare), np.pad(times, spare, "edge")
    parts = response(*earth, dt=DT, samples=SAMPLES, wavelet=wavelet)
    return modelling.Response(*map(np.asarray, (parts.data, parts.primaries, parts.first_order)))


def spike_response(r):
    """Layers a sample thick. From the bottom up, `R <- (r + z R) / (1 + r z R)`, as polynomials."""
    top, bottom = np.zeros(len(r)), np.eye(len(r))[0]
    for coefficient in r[::-1]:
        delayed = np.append(0, top[:-1])
        top, bottom = coefficient * bottom + delayed, bottom + coefficient * delayed
    return lfilter(top, bottom, np.eye(len(r))[0])


def left_db(multiples, response, at=slice(None)):
    """What `multiples` leave of the true ones, against their energy."""
    true = (response.data - response.primaries)[at].astype(float)
    return 10 * np.log10(np.sum((np.asarray(multiples)[at] - true) ** 2) / np.sum(true**2))


def around(time, half=0.04):
    return slice(round((time - half) / DT), round((time + half) / DT) + 1)
