"""Small modelled data with known primaries, for the tests of fits, flows and commands."""

from functools import cache

import numpy as np

from issjax import modelling

DT, SAMPLES, C0 = 0.008, 200, 1500.0
WAVELET = np.asarray(modelling.ricker(13, DT), float)
LAYERS = modelling.Layers([1500, 1650, 1550, 1750], [1000, 2100, 1100, 2100], [200, 210, 280])


@cache
def stack(count=40, scale=1e3):
    """Data and primaries [trace, time] of four reflectors that drift apart."""
    times = np.array([0.2, 0.43, 0.72, 1.05]) + np.outer(
        np.linspace(-1, 1, count), [0, 0.03, -0.04, 0.05]
    )
    model = modelling.trace([0.4, -0.35, 0.3, -0.2], times, dt=DT, samples=SAMPLES, wavelet=WAVELET)
    return scale * np.asarray(model.data, float), scale * np.asarray(model.primaries, float)


@cache
def shot():
    """Offsets, data and primaries of a streamer shot from a point source."""
    offsets = 20.0 * np.arange(3, 63)
    model = modelling.gather(
        LAYERS, offsets, dt=DT, samples=SAMPLES, wavelet=WAVELET, source="point"
    )
    return offsets, np.asarray(model.data, float), np.asarray(model.primaries, float)


def noise_for(data, share=0.01):
    return share * data.std() * np.random.default_rng(0).normal(size=data.shape)


def residual_db(result, data, primaries):
    return 10 * np.log10(np.sum((result - primaries) ** 2) / np.sum((data - primaries) ** 2))


def relative(values, reference):
    return np.linalg.norm(values - reference) / np.linalg.norm(reference)
