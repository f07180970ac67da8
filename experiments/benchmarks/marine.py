"""Marine shots from file to file: one with nothing fitted yet, then ten and a hundred."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import COLUMNS, cells
from experiments.figures import table
from issjax import io, modelling

DT, SAMPLES = 0.004, 600
OFFSETS = np.arange(150, 2400, 25)
LAYERS = modelling.Layers([1500, 1800, 1600, 2100], [1000, 1900, 1100, 2000], [370, 190, 310])
BLIND = "--c0 1500 --deghost --surface-multiples --source-depth 6 --receiver-depth 10"


def runs() -> Iterator[tuple[str, ...]]:
    sea = {"free_surface": True, "ghosts": True, "source_depth": 6.0, "receiver_depth": 10.0}
    record = {"dt": DT, "samples": SAMPLES, "wavelet": modelling.ricker(18, DT), "source": "point"}
    shot = np.asarray(modelling.gather(LAYERS, OFFSETS, **sea, **record).data)
    jobs = [(1, f"{BLIND} --save-parameters run.toml")]
    jobs += [(count, "--parameters run.toml") for count in (10, 100)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count, flags in jobs:
            shots, offsets = np.meshgrid(np.arange(count) + 1, OFFSETS, indexing="ij")
            headers = {"fldr": shots, "offset": offsets}
            io.write(folder / "in.sgy", np.tile(shot, (count, 1, 1)), dt=DT, headers=headers)
            cost = cells(folder, "demultiple", "in.sgy", "out.sgy", *flags.split())
            label = "`c0` and the depths given" if count == 1 else "from its parameters"
            yield label, f"{count} x {len(OFFSETS)} x {SAMPLES}", *cost


def main() -> None:
    table("marine time", COLUMNS, runs())
