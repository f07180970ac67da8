"""A gather delivered with NMO applied and a 50% stretch mute, and its velocity function."""

from typing import Any

import numpy as np

import issjax
from experiments.figures import decibels, residual_db, save, table
from experiments.panels import gather_panels
from issjax import modelling
from issjax.preparation.moveout import arrival_times, read_at

DT, SAMPLES, STRETCH = 0.008, 200, 1.5
WAVELET = modelling.ricker(13, DT)
LAYERS = modelling.Layers([1500, 1800, 1600, 2100], [1000, 2000, 1100, 2000], [260, 190, 310])
OFFSETS = 20.0 * np.arange(3, 63)


def rms_picks(layers: modelling.Layers) -> np.ndarray:
    """Rows of two-way time and RMS velocity, one for each interface."""
    times = np.asarray(layers.times, float)
    squares = np.asarray(layers.velocities[:-1], float) ** 2 * np.diff(times, prepend=0)
    return np.c_[times, np.sqrt(np.cumsum(squares) / times)]


def modelled() -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The gather, its primaries, and what `demultiple` is told."""
    model = modelling.gather(
        LAYERS, OFFSETS, dt=DT, samples=SAMPLES, wavelet=WAVELET, source="point"
    )
    picks = rms_picks(LAYERS)
    arrivals = arrival_times(picks, OFFSETS, DT, SAMPLES)
    live = arrivals < STRETCH * np.arange(SAMPLES)
    data = live * np.asarray(read_at(model.data, arrivals))
    primaries = live * np.asarray(read_at(model.primaries, arrivals))
    return data, primaries, {"dt": DT, "offsets": OFFSETS, "velocity": picks, "nmo": True}


def main() -> None:
    data, primaries, known = modelled()
    result = issjax.demultiple(data, **known)
    parts = np.array([result.primaries, data, primaries])
    near = residual_db(*parts[:, OFFSETS <= 600])
    row = "the velocities", decibels(residual_db(*parts)), decibels(near)
    table("velocities", ("given", "left at every offset", "to 600 m"), [row])
    shown = {"delivered": data, "result": result.primaries, "removed": result.multiples}
    save(gather_panels(shown, OFFSETS, DT, 0.06 * np.abs(data).max()), "velocities")


if __name__ == "__main__":
    main()
