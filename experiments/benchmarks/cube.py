"""A stacked cube from file to file: time and memory at the usual size and at ten times it."""

import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import command
from experiments.cube import DT, dome
from issjax import io

SIDE, SAMPLES = 48, 500


def main() -> None:
    block, _ = dome(SIDE, SIDE, SAMPLES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for repeats in [(1, 1), (3, 3), (9, 10)]:
            data = np.tile(block.astype(np.float32), (*repeats, 1))
            inline, crossline = np.indices(data.shape[:2])
            io.write(folder / "in.sgy", data, dt=DT, headers={"iline": inline, "xline": crossline})
            if repeats == (1, 1):
                flags = "--method", "attenuator", "--save-parameters", "run.toml"
            else:
                flags = "--parameters", "run.toml"
            cost, peak = command(folder, "demultiple", "in.sgy", "out.sgy", *flags)
            shape = " x ".join(map(str, data.shape))
            print(f"{shape} cube, attenuator and matching: {cost:.1f} s, {peak:.0f} MB", flush=True)
