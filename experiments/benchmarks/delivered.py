"""A stack as delivered, from file to file: with the blind fit, and repeated from its parameters."""

import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.survey import command
from experiments.delivered import DT, WAVELET
from issjax import io, modelling

TRACES, SAMPLES = 600, 1000


def main() -> None:
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES)
    section = modelling.section(earth, dt=DT, wavelet=WAVELET, q=150, gain=1.5, noise=0.1)
    runs = {"nothing given": "--save-parameters", "from its parameters": "--parameters"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for repeats in (1, 10):
            data = np.tile(section.data.astype(np.float32), (repeats, 1))
            io.write(folder / "in.sgy", data, dt=DT)
            for label, flag in runs.items():
                cost, peak = command(folder, "demultiple", "in.sgy", "out.sgy", flag, "run.toml")
                left = section.left_db(io.read(folder / "out.sgy").data[:TRACES])
                print(
                    f"{len(data)} x {SAMPLES} delivered stack, {label}: {cost:.1f} s, "
                    f"{peak:.0f} MB, {left:.1f} dB",
                    flush=True,
                )
