"""What would idle an accelerator: waits for copies, and loop steps that follow one another.

Both are counted, not timed, so a CPU stands in: `ISSJAX_BATCH_SCALE` makes it work as a GPU would.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import jax
import numpy as np
from jax.extend.core import jaxprs_in_params

import issjax
from experiments.figures import table
from issjax.devices import on_device
from issjax.workflow.demultiple import planned

DT, SHAPE = 0.004, (640, 500)
SCALES = {"a CPU": 1, "a 12 GB accelerator": 32}
SETTINGS = {"epsilon": 0.05, "band": (0, 60), "water_level": 0.01, "gain": 1.0, "q": 100.0}
SETTINGS |= {"method": "all-orders", "subtraction": "matched", "filter_length": 0.024}
SETTINGS |= {"window": (20, 0.3), "sigma": 1.0, "level": 1.0, "max_change": 1.0}


def loop_steps(program: Any) -> int:
    """Passes through loops' bodies, one after another. A loop of unknown length counts once."""
    steps = 0
    for equation in program.eqns:
        inner = sum(map(loop_steps, jaxprs_in_params(equation.params)))
        if equation.primitive.name in ("scan", "while"):
            inner = equation.params.get("length", 1) * max(inner, 1)
        steps += inner
    return steps


def waits(process: Callable[[Any], Any], samples: np.ndarray) -> int:
    """How often the job stops to copy results to the host."""
    with mock.patch.object(jax, "device_get", wraps=jax.device_get) as copy:
        on_device(process, samples)
    return copy.call_count


def main() -> None:
    samples = 1e-3 * np.random.default_rng(0).normal(size=SHAPE).astype(np.float32)
    settings = SETTINGS | {"wavelet": np.asarray(issjax.modelling.ricker(25, DT))}
    pipeline = planned(samples, DT, None, None, None, None, settings)[0].start()
    (piece,) = pipeline.pieces()
    process = partial(pipeline.process, piece, wanted=["result"])
    rows = []
    for name, scale in SCALES.items():
        with mock.patch.dict(os.environ, ISSJAX_BATCH_SCALE=str(scale)):
            jax.clear_caches()
            steps = loop_steps(jax.make_jaxpr(process)(samples).jaxpr)
            rows.append((name, str(waits(process, samples)), str(steps)))
    table("transfers", ("as on", "waits for a copy to the host", "loop steps in turn"), rows)
