"""Stacks of thin beds at normal incidence: what is left of their multiples."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import issjax
from experiments import figures
from issjax import modelling

DT, SAMPLES, TRACES = 0.004, 500, 120
WAVELET = modelling.ormsby((4, 10, 45, 70), DT)
RECORDING: dict[str, Any] = {"q": 100.0, "gain": 1.5}
EARTHS = 3
GIVEN = {"wavelet": WAVELET, **RECORDING}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "nothing": (RECORDING | {"noise": 0.1}, {}),
    "nothing, after AGC": ({"q": 100.0, "agc": 0.5, "noise": 0.1}, {}),
    "wavelet, gain and Q": (RECORDING | {"noise": 0.1}, GIVEN),
    "the same, without noise": (RECORDING, GIVEN),
}
"""By what is given: how each was recorded, and the job's arguments."""


def modelled(seed: int, **recording: Any) -> modelling.Section:
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=seed)
    return modelling.section(earth, dt=DT, wavelet=WAVELET, seed=seed, **recording)


def left_db(seed: int, name: str) -> float:
    recording, known = CASES[name]
    section = modelled(seed, **recording)
    result = issjax.demultiple(section.data, dt=DT, **known)
    if (name, seed) == ("nothing", 0):
        draw(section, np.asarray(result.primaries))
    return section.left_db(result.primaries)


def main() -> None:
    rows = ((x, figures.decibels(*(left_db(seed, x) for seed in range(EARTHS)))) for x in CASES)
    figures.table("delivered", ("given", "left on each earth"), rows)


def draw(section: modelling.Section, result: np.ndarray) -> None:
    panels = {
        "As delivered": section.data,
        "Result, with nothing given": result,
        "Removed, times 4": 4 * (section.data - result),
        "True multiples, times 4": 4 * section.multiples,
    }
    figure, axes = plt.subplots(1, 4, figsize=(10, 4.2), sharey=True, layout="constrained")
    clip, extent = 2.5 * section.data.std(), (1, TRACES, SAMPLES * DT, 0)
    for axis, (title, traces) in zip(axes, panels.items(), strict=True):
        axis.imshow(traces.T, "gray", aspect="auto", vmin=-clip, vmax=clip, extent=extent)
        axis.set(title=title, xlabel="Trace")
    axes[0].set_ylabel("Time (s)")
    figures.save(figure, "delivered")


if __name__ == "__main__":
    main()
