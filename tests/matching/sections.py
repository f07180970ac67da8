"""One small section that the tests share, because every new shape costs a compilation."""

import numpy as np

DT = 0.004
TRACES, SAMPLES = 24, 200
OPTIONS = {"dt": DT, "filter_length": 0.016, "window": (2.5, 0.12)}


def event(time, slope=0.0, phase=0.0):
    """A 25 Hz pulse that arrives `slope` seconds later on each trace."""
    lag = DT * np.arange(SAMPLES) - time - slope * np.arange(TRACES)[:, None]
    return np.exp(-((lag / 0.02) ** 2)) * np.cos(2 * np.pi * 25 * lag + phase)


def multiples_with(phase=0.0):
    return 0.2 * event(0.45, 0.002, phase) - 0.1 * event(0.66, 0.001, phase)


NOISE = 1e-3 * np.random.default_rng(0).normal(size=(TRACES, SAMPLES))
PRIMARIES = event(0.1) - 0.8 * event(0.22, 0.001) + 0.5 * event(0.58, -0.001) + NOISE
MULTIPLES = multiples_with()
DATA = PRIMARIES + MULTIPLES
PREDICTION = 0.6 * multiples_with(np.linspace(-1, 1, TRACES)[:, None])


def left_db(result):
    return 10 * np.log10(np.sum((np.asarray(result) - PRIMARIES) ** 2) / np.sum(MULTIPLES**2))
