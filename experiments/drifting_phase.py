"""Matching a prediction whose phase turns by 100 degrees across the spread, on several earths."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import hilbert

import issjax
from experiments.figures import decibels, residual_db, save, table
from issjax import modelling
from issjax.plots import draw_section

DT, SAMPLES, EARTHS = 0.004, 475, 6
OFFSETS = 20.0 * np.arange(-60, 61)
ROTATION = {"filter_length": 0, "quadrature": True}
LONG = {"window": (6, 0.48)}
WAYS: dict[str, dict[str, Any]] = {
    "7 taps, 0.12 s window": {"filter_length": 0.024, "window": (6, 0.12)},
    "quadrature, 0.12 s window": ROTATION | {"window": (6, 0.12)},
    "quadrature, drift, 0.48 s": ROTATION | LONG | {"drift": True},
    "quadrature, drift, Cauchy": ROTATION | LONG | {"drift": True, "norm": "cauchy"},
}


def earth(seed: int) -> modelling.Layers:
    rng = np.random.default_rng(seed)
    velocities = [1500, *rng.uniform(0.88, 1.15, 4) * [1900, 1650, 2100, 2200]]
    densities = [1000, *rng.uniform(0.85, 1.15, 4) * [2000, 1300, 2200, 2250]]
    return modelling.Layers(velocities, densities, rng.uniform(0.65, 1.3, 4) * [300, 230, 270, 150])


def main() -> None:
    across, down = np.linspace(-1, 1, len(OFFSETS))[:, None], np.linspace(0, 1, SAMPLES)
    distortion = (0.5 + 0.3 * down + 0.15 * across) * np.exp(1j * (0.4 + 0.9 * across))
    wavelet = modelling.ricker(20, DT)
    left: dict[str, list[float]] = {name: [] for name in WAYS}
    for seed in range(EARTHS):
        model = modelling.gather(earth(seed), OFFSETS, dt=DT, samples=SAMPLES, wavelet=wavelet)
        data, primaries = np.asarray(model.data), np.asarray(model.primaries)
        predicted = (hilbert(data - primaries) * distortion).real
        results = {}
        for name, options in WAYS.items():
            results[name] = issjax.subtract(data, predicted, dt=DT, **options).primaries
            left[name].append(residual_db(results[name], data, primaries))
    rows = [(name, decibels(*figures)) for name, figures in left.items()]
    table("drifting phase", ("filter", "left on each earth"), rows)

    first, *_, last = WAYS
    panels = {"Input": data, "Result": results[last]}
    panels |= {f"Error: {name}": results[name] - primaries for name in (first, last)}
    figure = Figure(figsize=(15, 5), layout="constrained")
    clip, spread = np.abs(data - primaries).max(), (OFFSETS[0], OFFSETS[-1])
    for axes, (title, panel) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        draw_section(axes, panel, DT, clip=clip, x=spread, xlabel="Offset (m)", title=title)
    save(figure, "drifting_phase")
