"""A stack as delivered, from file to file: with the blind fit, and repeated from its parameters."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import COLUMNS, cells
from experiments.delivered import DT, WAVELET
from experiments.figures import table
from issjax import io, modelling

TRACES, SAMPLES = 600, 1000


def runs() -> Iterator[tuple[str, ...]]:
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES)
    section = modelling.section(earth, dt=DT, wavelet=WAVELET, q=150, gain=1.5, noise=0.1)
    jobs = [(1, "nothing given", "--save-parameters")]
    jobs += [(repeats, "from its parameters", "--parameters") for repeats in (1, 10)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for repeats, label, flag in jobs:
            data = np.tile(section.data.astype(np.float32), (repeats, 1))
            io.write(folder / "in.sgy", data, dt=DT)
            cost = cells(folder, "demultiple", "in.sgy", "out.sgy", flag, "run.toml")
            yield label, f"{len(data)} x {SAMPLES}", *cost


def main() -> None:
    table("delivered time", COLUMNS, runs())
