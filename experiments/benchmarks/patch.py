"""3D prediction under cross-dip: a small patch, and one with ten times the traces."""

import resource
import sys
from functools import partial

import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.timing import matrix_product_rate, timed
from experiments.figures import residual_db
from experiments.patch import KNOWN, SERIES, SPACING, modelled
from issjax.prediction.line_cost import line_cost

SIDES = 10, 18


def main() -> None:
    options = SERIES | KNOWN | {"dy": SPACING}
    for side in SIDES:
        data, primaries = modelled(side)
        predict = partial(issjax.predict_3d, jnp.asarray(data), **options)
        (_, first), (multiples, again) = timed(predict), timed(predict)
        share = line_cost(data.shape, **options).flops / again / matrix_product_rate()
        left = residual_db(data - np.asarray(multiples), data, primaries)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
        print(
            f"{side} x {side} stations, {data.shape[-1]} samples, all-orders: {first:.1f} s with "
            f"compilation, {again:.1f} s compiled, {left:.1f} dB over every trace, {share:.0%} of "
            f"the matrix-product rate, peak {gigabytes:.1f} GB",
            flush=True,
        )
