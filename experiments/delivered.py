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


def modelled(seed: int, **recording: Any) -> modelling.Section:
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=seed)
    return modelling.section(earth, dt=DT, wavelet=WAVELET, seed=seed, **recording)


def main() -> None:
    given = {"wavelet": WAVELET, **RECORDING}
    cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "nothing given": (RECORDING | {"noise": 0.1}, {}),
        "nothing given, after AGC": ({"q": 100.0, "agc": 0.5, "noise": 0.1}, {}),
        "all given": (RECORDING | {"noise": 0.1}, given),
        "all given, no noise": (RECORDING, given),
    }
    for name, (recording, known) in cases.items():
        left = []
        for seed in range(EARTHS):
            section = modelled(seed, **recording)
            result = issjax.demultiple(section.data, dt=DT, **known)
            left.append(section.left_db(result.primaries))
            if (name, seed) == ("nothing given", 0):
                draw(section, np.asarray(result.primaries))
        print(f"{name:26}" + "".join(f"{x:7.1f}" for x in left) + " dB", flush=True)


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
