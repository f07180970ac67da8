"""Peeling's time and memory as traces lengthen, beside the attenuator's, and a well tie's time."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds, timed
from experiments.well_log import DT, section, well_log
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.well import tie_log

TRACES = 64


def main() -> None:
    wavelet = np.asarray(issjax.modelling.ricker(25, DT))
    known = {"dt": DT, "wavelet": wavelet}
    runs = {
        "attenuator": partial(issjax.predict_1d, epsilon=0.05, **known),
        "all-orders": partial(issjax.predict_1d, epsilon=0.05, method="all-orders", **known),
        "reflectivity": partial(issjax.reflectivity, **known),
    }
    for samples in (1500, 15000):
        spikes = np.random.default_rng(0).normal(size=(TRACES, samples)) * 0.3 / np.sqrt(samples)
        data = jnp.asarray([np.convolve(row, wavelet, "same") for row in spikes], jnp.float32)
        for name, run in runs.items():
            compiled, compiling = timed(jax.jit(run).lower(data).compile)
            each = 1e3 * seconds(compiled, data) / TRACES
            scratch = compiled.memory_analysis().temp_size_in_bytes / 2**20
            print(
                f"{samples:6} samples, {name:13}{each:7.2f} ms a trace, "
                f"{scratch:4.0f} MB of scratch, compiled in {compiling:.1f} s",
                flush=True,
            )
    log = well_log()
    data = section(log, wavelet).data
    tie = partial(tie_log, log, data[len(data) // 2], estimate_spectrum(data, dt=DT))
    print(f"well tie: {timed(tie)[1]:.1f} s with compilation, then {timed(tie)[1]:.1f} s")
