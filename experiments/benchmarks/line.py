"""2D prediction over a dipping wedge: time, accuracy and share of the matrix-product rate."""

import importlib.util
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.timing import matrix_product_rate, timed
from experiments.figures import decibels, residual_db, table
from issjax import modelling
from issjax.prediction.line_cost import line_cost

STATIONS, DX, C0 = 127, 10.0, 1500.0
EPSILON = {"attenuator": 0.056, "eliminator": 0.056, "all-orders": 0.088}
MIDDLE = np.s_[48:79, 48:79]
COSTS = "first call", "compiled", "share of the rate"
ASSUMED_RATE = 80e9


def wedge(dt: float, samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Data, primaries and wavelet. The third primary lies under the first multiple."""
    wavelet, stations = np.asarray(modelling.ricker(20, dt)), DX * (np.arange(STATIONS) - 63)
    earth = [(200, 0), (350, 4), (500, 0)], [0.45, -0.45, -0.05]
    model = modelling.line(*earth, stations, c0=C0, dt=dt, samples=samples, wavelet=wavelet)
    return np.asarray(model.data), np.asarray(model.primaries), wavelet


def ours(dt: float, samples: int, methods: list[str], **limits: Any) -> Iterator[tuple[str, ...]]:
    data, primaries, wavelet = wedge(dt, samples)
    for method in methods:
        options = {"dt": dt, "dx": DX, "c0": C0, "wavelet": wavelet, "method": method} | limits
        predict = partial(issjax.predict_2d, jnp.asarray(data), epsilon=EPSILON[method], **options)
        (_, first), (multiples, again) = timed(predict), timed(predict)
        rate = line_cost(data.shape, epsilon=EPSILON[method], **options).flops / again
        parts = np.array([data - multiples, data, primaries])
        left = map(decibels, (residual_db(*parts), residual_db(*parts[:, *MIDDLE])))
        cost = f"{first:.1f} s", f"{again:.1f} s", f"{rate / matrix_product_rate():.0%}"
        yield f"{samples} samples at {1e3 * dt:g} ms", f"`{method}`", *left, *cost


def peer() -> None:
    if importlib.util.find_spec("pymarchenko") is None:
        print('pymarchenko is not installed; `pip install ".[marchenko]"` adds its table')
        return
    from experiments.benchmarks import marchenko

    data, primaries, wavelet = wedge(0.008, 200)
    shots = slice(48, 79, 4)
    result, cost = timed(marchenko.primaries, data, shots, wavelet, 0.008, DX, C0)
    middle = np.s_[:, MIDDLE[1]]
    left = residual_db(result[middle], data[shots][middle], primaries[shots][middle])
    each = cost / len(result)
    row = decibels(left), f"{each:.2f} s", f"{STATIONS * each:.0f} s"
    table("peer", ("left in the middle", "a shot", "estimate for the line"), [row])


def field_line() -> Iterator[tuple[str, ...]]:
    """The arithmetic of 1000 shots, 25 m apart, into 240 channels of 3000 samples at 2 ms."""
    wavelet = np.asarray(modelling.ormsby((3, 8, 50, 70), 0.002))
    options = {"dt": 0.002, "dx": 12.5, "c0": C0, "wavelet": wavelet, "method": "all-orders"}
    stations, windows = 481, 16  # each two spreads long, and half a spread from the next
    for top in 70, 40, 25:
        limits = {"band": (0, top), "epsilon": max(0.05, 1.6 / top)}
        cost = line_cost((stations, stations, 3000), **options, **limits)
        flops = windows * cost.flops
        hours = flops / ASSUMED_RATE / 3600
        yield f"{top} Hz", f"{flops / 1e12:.0f}", f"{hours:.1f}", f"{cost.bytes / 1e9:.0f} GB"


def main() -> None:
    columns = "record", "method", "left at every trace", "in the middle", *COSTS
    short, long = ours(0.004, 400, ["all-orders"]), ours(0.002, 1000, list(EPSILON), band=(2, 62))
    table("line time", columns, chain(short, long))
    table("field line", ("band's top", "TFLOP", "hours", "memory"), field_line())
    peer()
