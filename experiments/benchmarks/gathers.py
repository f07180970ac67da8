"""Gathers in both domains: speed on one the size of Pan's, and accuracy on a finer spread."""

import warnings
from functools import partial
from typing import Any

import jax
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds
from experiments.figures import residual_db
from issjax import modelling

DT = 0.002
LAYERS = modelling.Layers([1500, 1900, 1650, 2100], [1000, 2000, 1300, 2200], [300, 230, 270])
RUNS = [
    ("plane-wave", "attenuator"),
    ("pseudo-depth", "attenuator"),
    ("plane-wave", "eliminator"),
    ("plane-wave", "all-orders"),
]


def speed() -> None:
    warnings.simplefilter("ignore", issjax.SamplingWarning)  # 25 m is the paper's spacing
    offsets, known = 25.0 * np.arange(121), {"dt": DT, "wavelet": modelling.ricker(25, DT)}
    data = modelling.gather(LAYERS, offsets, samples=1500, **known).data
    options = {"offsets": offsets, "c0": 1500, "epsilon": 0.05, "band": (5, 80)} | known
    print("121 x 1500 samples, 5 to 80 Hz:")
    for domain, method in RUNS:
        predict = jax.jit(partial(issjax.predict_15d, domain=domain, method=method, **options))
        print(f"  {domain:14}{method:12}{seconds(predict, data):6.3f} s", flush=True)


def accuracy() -> None:
    known: dict[str, Any] = {"dt": 0.004, "wavelet": modelling.ricker(20, 0.004), "source": "point"}
    offsets = 10.0 * np.arange(10, 201)
    model = modelling.gather(LAYERS, offsets, samples=500, **known)
    options = {"offsets": offsets, "c0": 1500, "epsilon": 0.052} | known
    print("a streamer shot; dB left to 800 m, at all offsets, and at the worst:")
    for domain, method in RUNS:
        multiples = issjax.predict_15d(model.data, domain=domain, method=method, **options)
        parts = np.array([model.data - multiples, model.data, model.primaries])[..., :475]
        worst = max(residual_db(*parts[:, i]) for i in range(len(offsets)))
        left = residual_db(*parts[:, offsets <= 800]), residual_db(*parts), worst
        print(f"  {domain:14}{method:12}" + "".join(f"{x:7.1f}" for x in left), flush=True)


def main() -> None:
    speed()
    accuracy()
