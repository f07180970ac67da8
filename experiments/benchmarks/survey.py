"""The command line: start-up, and time and memory against the number of traces."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.figures import table
from issjax import io, modelling

DT, SAMPLES, TRACES = 0.004, 1500, 2000
COLUMNS = "job", "data", "seconds", "peak memory"
# A child's peak memory starts from its parent's, so a small go-between launches the command.
MEASURE = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def command(folder: Path, *words: str) -> tuple[float, float]:
    """Seconds and peak megabytes of one run, with a compilation cache of its own in `folder`."""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")}
    environment["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    line = [sys.executable, "-c", MEASURE, sys.executable, "-m", "issjax", *words]
    start = time.perf_counter()
    peak = int(subprocess.check_output(line, cwd=folder, env=environment))
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def cells(folder: Path, *words: str) -> tuple[str, str]:
    """One run, as the last two of `COLUMNS`."""
    cost, peak = command(folder, *words)
    return f"{cost:.1f}", f"{peak:.0f} MB"


def runs() -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(0)
    times = (
        np.sort(rng.uniform(0.2, 4, 20))
        * (1 + 0.02 * np.sin(np.arange(200) * np.pi / 100))[:, None]
    )
    wavelet = modelling.ricker(25, DT)
    model = modelling.trace(
        rng.uniform(-0.3, 0.3, 20), times, dt=DT, samples=SAMPLES, wavelet=wavelet
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (600, TRACES, 10 * TRACES):
            io.write(folder / f"{count}.sgy", np.tile(model.data, (count // 200, 1)), dt=DT)
        yield "`info`", f"{TRACES} x {SAMPLES}", *cells(folder, "info", f"{TRACES}.sgy")
        words = "demultiple", "600.sgy", "out.sgy"
        for job in ("nothing given", "again, with its programs cached"):
            yield job, f"600 x {SAMPLES}", *cells(folder, *words)

        command(folder, *words, "--method", "attenuator", "--save-parameters", "run.toml")
        for count in (TRACES, 10 * TRACES):
            cost = cells(
                folder, "demultiple", f"{count}.sgy", "out.sgy", "--parameters", "run.toml"
            )
            yield "attenuator and matching, from saved parameters", f"{count} x {SAMPLES}", *cost


def main() -> None:
    table("survey", COLUMNS, runs())
