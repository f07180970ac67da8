"""Migrated stacks of folded earths, through the automatic job with nothing given."""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import save
from experiments.images import DT, SEEDS, folded_earth
from issjax import modelling


def main() -> None:
    for seed in SEEDS:
        image = folded_earth(seed).image
        result = issjax.demultiple(image.data, dt=DT)
        print(
            f"earth {seed}: {image.left_db(result.primaries):.1f} dB; {result.evidence}", flush=True
        )
        if seed == SEEDS[0]:
            draw(image, np.asarray(result.primaries))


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
