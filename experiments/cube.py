"""A stacked cube over a dome, with a ragged edge and a hole, processed with nothing given."""

import numpy as np

import issjax
from experiments.figures import decibels, residual_db, save, table
from issjax import modelling

DT = 0.004


def dome(inlines: int, crosslines: int, samples: int = 400) -> tuple[np.ndarray, np.ndarray]:
    """Data and primaries `[inline, crossline, time]`, whose amplitude rises by a fifth across."""
    north, east = np.meshgrid(
        np.linspace(-1, 1, inlines), np.linspace(-1, 1, crosslines), indexing="ij"
    )
    uplift = np.exp(-2 * (north**2 + east**2))[..., None]
    times = np.array([0.22, 0.41, 0.66, 0.83, 1.12]) + 0.015 * east[..., None]
    times -= uplift * [0, 0.04, 0.07, 0.08, 0.09]
    coefficients = [0.35, -0.3, 0.25, -0.3, 0.15]
    wavelet = modelling.ricker(25, DT)
    model = modelling.trace(coefficients, times, dt=DT, samples=samples, wavelet=wavelet)
    gain = 1 + 0.1 * north[..., None]
    return gain * np.asarray(model.data), gain * np.asarray(model.primaries)


def main() -> None:
    data, primaries = dome(32, 40)
    inline, crossline = np.indices(data.shape[:2])
    present = (inline + crossline > 8) & (np.hypot(inline - 23, crossline - 30) > 3)
    noise = 0.02 * data.std() * np.random.default_rng(0).normal(size=data.shape)
    data, primaries = (data + noise) * present[..., None], (primaries + noise) * present[..., None]

    result = issjax.demultiple(data.astype(np.float32), dt=DT)
    left = decibels(residual_db(result.primaries, data, primaries))
    table("cube", ("given", "left at every trace"), [("nothing", left)])
    save(result.plot(), "cube")
