"""A stacked cube from file to file: time and memory at the usual size and at ten times it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import COLUMNS, cells
from experiments.cube import DT, dome
from experiments.figures import table
from issjax import io

SIDE, SAMPLES = 48, 500
BLOCKS = (1, 1), (2, 5)
"""Along each axis of the two cubes."""


def runs() -> Iterator[tuple[str, ...]]:
    block, _ = dome(SIDE, SIDE, SAMPLES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for repeats in BLOCKS:
            data = np.tile(block.astype(np.float32), (*repeats, 1))
            inline, crossline = np.indices(data.shape[:2])
            io.write(folder / "in.sgy", data, dt=DT, headers={"iline": inline, "xline": crossline})
            cost = cells(folder, "demultiple", "in.sgy", "out.sgy")
            yield "nothing given", " x ".join(map(str, data.shape)), *cost


def main() -> None:
    table("cube time", COLUMNS, runs())
