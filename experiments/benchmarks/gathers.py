"""A gather the size of Pan's, in both domains."""

import warnings
from functools import partial

import jax
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds
from issjax import modelling

DT = 0.002
RUNS = [
    ("plane-wave", "attenuator"),
    ("pseudo-depth", "attenuator"),
    ("plane-wave", "eliminator"),
    ("plane-wave", "all-orders"),
]


def main() -> None:
    warnings.simplefilter("ignore", issjax.SamplingWarning)  # 25 m is the paper's spacing
    layers = modelling.Layers([1500, 1900, 1650, 2100], [1000, 2000, 1300, 2200], [300, 230, 270])
    offsets, known = 25.0 * np.arange(121), {"dt": DT, "wavelet": modelling.ricker(25, DT)}
    data = modelling.gather(layers, offsets, samples=1500, **known).data
    options = {"offsets": offsets, "c0": 1500, "epsilon": 0.05, "band": (5, 80)} | known
    print("121 x 1500 samples, 5 to 80 Hz:")
    for domain, method in RUNS:
        predict = jax.jit(partial(issjax.predict_15d, domain=domain, method=method, **options))
        print(f"  {domain:14}{method:12}{seconds(predict, data):6.3f} s", flush=True)
