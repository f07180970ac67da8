"""The command line: start-up, and time and memory against the number of traces."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from issjax import io, modelling

DT, SAMPLES, TRACES = 0.004, 1500, 2000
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


def main() -> None:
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
        for words in (["--help"], ["info", f"{TRACES}.sgy"]):
            best = min(command(folder, *words)[0] for _ in range(3))
            print(f"issjax {words[0]}: {best:.2f} s")
        for start in ("cold", "cached"):
            cost, peak = command(folder, "demultiple", "600.sgy", "out.sgy", "--plot", "qc.png")
            print(f"600 x {SAMPLES} stack, no options, {start}: {cost:.1f} s, {peak:.0f} MB")

        method = "--method", "attenuator"
        command(
            folder, "demultiple", "600.sgy", "out.sgy", *method, "--save-parameters", "run.toml"
        )
        for count in (TRACES, 10 * TRACES):
            words = "demultiple", f"{count}.sgy", "out.sgy", "--parameters", "run.toml"
            cost, peak = command(folder, *words)
            print(
                f"{count} traces, attenuator and matching: {cost:.1f} s, {peak:.0f} MB", flush=True
            )
