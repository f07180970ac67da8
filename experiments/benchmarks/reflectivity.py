"""Peeling's time and memory as traces lengthen, beside the attenuator's, and a well tie's time."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds, timed
from experiments.figures import table
from experiments.well_log import DT, section, well_log
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.well import tie_log
from issjax.fitting.well_log import TimedLog

TRACES = 64


def main() -> None:
    wavelet = np.asarray(issjax.modelling.ricker(25, DT))
    known = {"dt": DT, "wavelet": wavelet}
    runs = {
        "attenuator": partial(issjax.predict_1d, epsilon=0.05, **known),
        "all-orders": partial(issjax.predict_1d, epsilon=0.05, method="all-orders", **known),
        "reflectivity": partial(issjax.reflectivity, **known),
    }

    def row(samples: int) -> list[str]:
        spikes = np.random.default_rng(0).normal(size=(TRACES, samples)) * 0.3 / np.sqrt(samples)
        data = jnp.asarray([np.convolve(x, wavelet, "same") for x in spikes], jnp.float32)
        cells = [str(samples)]
        for run in runs.values():
            compiled = jax.jit(run).lower(data).compile()
            each = 1e3 * seconds(compiled, data) / TRACES
            scratch = compiled.memory_analysis().temp_size_in_bytes / 2**20
            cells.append(f"{each:.1f} ms, {scratch:.0f} MB")
        return cells

    table("peeling", ["samples", *(f"`{x}`" for x in runs)], map(row, (1500, 15000)))
    log = well_log()
    data = section(log, wavelet).data
    tie = partial(tie_log, TimedLog.of(log), data[len(data) // 2], estimate_spectrum(data, dt=DT))
    calls = [f"{timed(tie)[1]:.1f} s" for _ in range(2)]
    table("tie time", ("first call", "compiled"), [calls])
