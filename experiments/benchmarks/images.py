"""Prediction under dip: a section's time, and a cube's time and memory at two sizes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import issjax
from experiments.benchmarks.survey import COLUMNS, cells
from experiments.benchmarks.timing import seconds
from experiments.figures import table
from issjax import io, modelling

DT, SAMPLES, TRACES = 0.008, 240, 128
WAVELET = np.asarray(modelling.ormsby((3, 8, 26, 35), DT))
SIDES = 44, 140
"""Of two cubes, ten times apart in traces."""


def runs() -> Iterator[tuple[str, ...]]:
    earth = modelling.folded(TRACES, dt=DT, samples=SAMPLES, wavelet=WAVELET, noise=0.05)
    known = {"wavelet": WAVELET, "epsilon": 0.05, "water_level": 0.07, "method": "all-orders"}
    known |= {"gain": 0, "q": np.inf, "subtraction": "direct"} | earth.processing
    image = earth.image.data.astype(np.float32)
    parameters = issjax.demultiple(image, dt=DT, **known).parameters
    line = np.tile(image, (6, 1))
    cost = seconds(lambda: issjax.demultiple(line, parameters=parameters).primaries, repeats=2)
    yield "a section, in Python and compiled", f"{len(line)} x {SAMPLES}", f"{cost:.1f}", ""

    # The modelled earth repeats, so its folds can strike across any number of bins.
    in_cube = parameters.changed(mode="cube", bin_size=earth.processing["bin_size"] * 2**0.5)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_cube.save(folder / "cube.toml")
        for side in SIDES:
            inline, crossline = np.indices((side, side))
            headers = {"iline": inline, "xline": crossline}
            io.write(
                folder / "in.sgy", image[(inline + crossline) % TRACES], dt=DT, headers=headers
            )
            words = "demultiple", "in.sgy", "out.sgy", "--parameters", "cube.toml"
            yield "a cube", f"{side} x {side} x {SAMPLES}", *cells(folder, *words)


def main() -> None:
    table("images time", COLUMNS, runs())
