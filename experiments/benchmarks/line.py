"""2D prediction over a dipping wedge: time, accuracy and share of the matrix-product rate."""

import importlib.util
import resource
import sys
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

import issjax
from experiments.benchmarks.timing import matrix_product_rate, timed
from experiments.figures import residual_db
from issjax import modelling
from issjax.prediction.line_cost import line_cost

STATIONS, DX, C0 = 127, 10.0, 1500.0
EPSILON = {"attenuator": 0.056, "eliminator": 0.056, "all-orders": 0.088}
MIDDLE = np.s_[48:79, 48:79]


def wedge(dt: float, samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Data, primaries and wavelet. The third primary lies under the first multiple."""
    wavelet, stations = np.asarray(modelling.ricker(20, dt)), DX * (np.arange(STATIONS) - 63)
    earth = [(200, 0), (350, 4), (500, 0)], [0.45, -0.45, -0.05]
    model = modelling.line(*earth, stations, c0=C0, dt=dt, samples=samples, wavelet=wavelet)
    return np.asarray(model.data), np.asarray(model.primaries), wavelet


def ours(dt: float, samples: int, methods: list[str], **limits: Any) -> float:
    data, primaries, wavelet = wedge(dt, samples)
    print(f"{STATIONS} x {STATIONS} x {samples} at {1e3 * dt:g} ms:")
    for method in methods:
        options = {"dt": dt, "dx": DX, "c0": C0, "wavelet": wavelet, "method": method} | limits
        predict = partial(issjax.predict_2d, jnp.asarray(data), epsilon=EPSILON[method], **options)
        (_, first), (multiples, again) = timed(predict), timed(predict)
        share = line_cost(data.shape, epsilon=EPSILON[method], **options).flops / again
        left = residual_db((data - multiples)[MIDDLE], data[MIDDLE], primaries[MIDDLE])
        whole = residual_db(data - multiples, data, primaries)
        print(
            f"  {method:12}{first:5.1f} s with compilation,{again:5.1f} s compiled, "
            f"{whole:5.1f} dB over every trace and {left:5.1f} in the middle, "
            f"{share / matrix_product_rate():.0%} of the matrix-product rate",
            flush=True,
        )
    return again


def peer(our_seconds: float) -> None:
    if importlib.util.find_spec("pymarchenko") is None:
        print('pymarchenko is not installed; `pip install ".[marchenko]"` adds it to this table')
        return
    from experiments.benchmarks import marchenko

    data, primaries, wavelet = wedge(0.008, 200)
    shots = slice(48, 79, 4)
    result, cost = timed(marchenko.primaries, data, shots, wavelet, 0.008, DX, C0)
    middle = np.s_[:, MIDDLE[1]]
    left = residual_db(result[middle], data[shots][middle], primaries[shots][middle])
    each = cost / len(result)
    print(
        f"  pymarchenko at 8 ms: {each:.2f} s a shot, {left:.1f} dB; "
        f"the line would take {STATIONS * each / our_seconds:.0f} times as long"
    )


def field_line() -> None:
    """The arithmetic of 1000 shots, 25 m apart, into 240 channels of 3000 samples at 2 ms."""
    wavelet = np.asarray(modelling.ormsby((3, 8, 50, 70), 0.002))
    options = {"dt": 0.002, "dx": 12.5, "c0": C0, "wavelet": wavelet, "method": "all-orders"}
    stations, windows = 481, 16  # each two spreads long, and half a spread from the next
    for top in 70, 40, 25:
        limits = {"band": (0, top), "epsilon": max(0.05, 1.6 / top)}
        cost = line_cost((stations, stations, 3000), **options, **limits)
        print(f"to {top} Hz: {windows * cost.flops / 1e12:.0f} TFLOP, {cost.bytes / 1e9:.0f} GB")


def main() -> None:
    field_line()
    ours(0.002, 1000, list(EPSILON), band=(2, 62))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"  peak memory of this process: {peak / (1e9 if sys.platform == 'darwin' else 1e6):.1f} GB"
    )
    peer(ours(0.004, 400, ["all-orders"]))
