"""Stacks of folded earths, migrated and not, through the automatic job with nothing given."""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, save, table
from experiments.images import DT, SEEDS, folded_earth
from issjax import modelling


def row(seed: int) -> list[str]:
    earth, cells = folded_earth(seed), [str(seed + 1)]
    for section in earth.image, earth.stack:
        result = issjax.demultiple(section.data, dt=DT)
        cells.append(decibels(section.left_db(result.primaries)))
        if seed == SEEDS[0] and section is earth.image:
            draw(section, np.asarray(result.primaries))
    return cells


def main() -> None:
    table("migrated", ("earth", "left on the migrated stack", "before migration"), map(row, SEEDS))


def draw(image: modelling.Section, result: np.ndarray) -> None:
    panels = {
        "A migrated stack": image.data,
        "Result, with nothing given": result,
        "Removed, times 2": 2 * (image.data - result),
        "True multiples, times 2": 2 * image.multiples,
    }
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    traces, samples = image.data.shape
    clip, extent = 1.5 * image.data.std(), (1, traces, samples * DT, 0)
    for axis, (title, section) in zip(axes, panels.items(), strict=True):
        axis.imshow(section.T, "gray", aspect="auto", vmin=-clip, vmax=clip, extent=extent)
        axis.set(title=title, xlabel="Trace")
    axes[0].set_ylabel("Time (s)")
    save(figure, "migrated")


if __name__ == "__main__":
    main()
