"""A stacked cube from file to file: time and memory at the usual size and at ten times it."""

import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import command
from experiments.cube import DT, dome
from issjax import io

SIDE, SAMPLES = 48, 500
JOBS = {
    "nothing given": ((), [(1, 1), (2, 5)]),
    "direct subtraction": (("--subtraction", "direct"), [(2, 2), (5, 8)]),
}
"""Each job's flags, and how many blocks its two cubes have along each axis."""


def main() -> None:
    block, _ = dome(SIDE, SIDE, SAMPLES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, (flags, sizes) in JOBS.items():
            for repeats in sizes:
                data = np.tile(block.astype(np.float32), (*repeats, 1))
                inline, crossline = np.indices(data.shape[:2])
                headers = {"iline": inline, "xline": crossline}
                io.write(folder / "in.sgy", data, dt=DT, headers=headers)
                cost, peak = command(folder, "demultiple", "in.sgy", "out.sgy", *flags)
                shape = " x ".join(map(str, data.shape))
                print(f"{shape} cube, {label}: {cost:.1f} s, {peak:.0f} MB", flush=True)
