"""3D prediction under cross-dip: a small patch, and one with ten times the traces."""

from collections.abc import Iterator
from functools import partial

import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.line import COSTS
from experiments.benchmarks.timing import matrix_product_rate, timed
from experiments.figures import decibels, residual_db, table
from experiments.patch import KNOWN, SERIES, SPACING, modelled
from issjax.prediction.line_cost import line_cost

SIDES = 10, 18
SURVEYS = (2000, 20), (2000, 30), (3000, 30)
"""Apertures in metres, and highest frequencies in hertz."""
RECORD_SECONDS, AREA, ASSUMED_RATE = 4.0, 100e6, 10e12


def estimates() -> Iterator[tuple[str, ...]]:
    """What field surveys would take. It is counted, not run."""
    for aperture, top in SURVEYS:
        spacing, dt = KNOWN["c0"] / top / 2, 0.4 / top
        shape = *[round(aperture / spacing)] * 4, round(RECORD_SECONDS / dt)
        grid = {"dt": dt, "dx": spacing, "dy": spacing, "c0": KNOWN["c0"], "extension": 0.0}
        cost = line_cost(shape, epsilon=3 / top, method="all-orders", band=(0, top), **grid)
        patches = AREA / (aperture / 2) ** 2
        hours = patches * cost.flops / ASSUMED_RATE / 3600
        sizes = f"{cost.bytes / 1e9:.0f} GB", f"{cost.flops / 1e15:.2f}", f"{hours:.1f}"
        yield f"{aperture / 1000:g} km", f"{top} Hz", *sizes


def runs() -> Iterator[tuple[str, ...]]:
    options = SERIES | KNOWN | {"dy": SPACING}
    for side in SIDES:
        data, primaries = modelled(side)
        predict = partial(issjax.predict_3d, jnp.asarray(data), **options)
        (_, first), (multiples, again) = timed(predict), timed(predict)
        share = line_cost(data.shape, **options).flops / again / matrix_product_rate()
        left = residual_db(data - np.asarray(multiples), data, primaries)
        yield f"{side} x {side}", decibels(left), f"{first:.1f} s", f"{again:.1f} s", f"{share:.0%}"


def main() -> None:
    columns = "aperture", "band's top", "memory a device", "PFLOP a patch", "hours for 100 km²"
    table("field patch", columns, estimates())
    table("patch time", ("stations", "left at every trace", *COSTS), runs())
