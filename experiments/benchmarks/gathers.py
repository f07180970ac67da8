"""Gathers in both domains: speed on one the size of Pan's, and accuracy on a finer spread."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds
from experiments.figures import decibels, residual_db, table
from issjax import modelling

DT = 0.002
LAYERS = modelling.Layers([1500, 1900, 1650, 2100], [1000, 2000, 1300, 2200], [300, 230, 270])
RUNS = [
    ("plane-wave", "attenuator"),
    ("pseudo-depth", "attenuator"),
    ("plane-wave", "eliminator"),
    ("plane-wave", "all-orders"),
]


def speed() -> Iterator[str]:
    warnings.simplefilter("ignore", issjax.SamplingWarning)  # 25 m is the paper's spacing
    offsets, known = 25.0 * np.arange(121), {"dt": DT, "wavelet": modelling.ricker(25, DT)}
    data = modelling.gather(LAYERS, offsets, samples=1500, **known).data
    options = {"offsets": offsets, "c0": 1500, "epsilon": 0.05, "band": (5, 80)} | known
    for domain, method in RUNS:
        predict = jax.jit(partial(issjax.predict_15d, domain=domain, method=method, **options))
        yield f"{seconds(predict, data):.2f} s"


def accuracy() -> Iterator[list[str]]:
    known: dict[str, Any] = {"dt": 0.004, "wavelet": modelling.ricker(20, 0.004), "source": "point"}
    offsets = 10.0 * np.arange(10, 201)
    model = modelling.gather(LAYERS, offsets, samples=500, **known)
    options = {"offsets": offsets, "c0": 1500, "epsilon": 0.052} | known
    for domain, method in RUNS:
        multiples = issjax.predict_15d(model.data, domain=domain, method=method, **options)
        parts = np.array([model.data - multiples, model.data, model.primaries])[..., :475]
        worst = max(residual_db(*parts[:, i]) for i in range(len(offsets)))
        left = residual_db(*parts), residual_db(*parts[:, offsets <= 800]), worst
        yield list(map(decibels, left))


def main() -> None:
    columns = "domain", "method", "left at every offset", "to 800 m", "at the worst offset", "time"
    runs = zip(RUNS, accuracy(), speed(), strict=True)
    table(
        "gathers time",
        columns,
        ([domain, f"`{method}`", *left, time] for (domain, method), left, time in runs),
    )
