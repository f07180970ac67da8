"""The 1D kernel beside its definition and a compiled time-domain loop, and each method's cost."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numba
import numpy as np

import issjax
from experiments.benchmarks.timing import seconds
from experiments.figures import table
from issjax import modelling
from issjax.series.definition import plain_triple
from issjax.series.masks import hard_mask
from issjax.series.methods import METHODS

DT, EPSILON, TRACES = 0.004, 12, 256


@numba.njit(fastmath=True)
def loop_b3(b: np.ndarray, epsilon: int) -> np.ndarray:
    """b3 with a hard mask in O(n^2): going up the trace, each subevent joins a running b * b."""
    n = len(b)
    out, pairs = np.zeros_like(b), np.zeros(2 * n, b.dtype)
    for j in range(n - epsilon - 1, -1, -1):
        i = j + epsilon
        pairs[2 * i] += b[i] * b[i]
        # Slices from zero let the compiler vectorise both loops.
        twice, deeper, sums = b[i] + b[i], b[i + 1 :], pairs[2 * i + 1 :]
        for k in range(len(deeper)):
            sums[k] += twice * deeper[k]
        generator, later, sums = b[j], out[2 * i - j :], pairs[2 * i :]
        for k in range(len(later)):
            later[k] += generator * sums[k]
    return out


def kernel() -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(0)
    b3 = jax.jit(lambda b: issjax.b3(b, EPSILON))
    plain = jax.jit(lambda b: plain_triple(b, b, b, hard_mask(EPSILON)))
    half_band = jax.jit(partial(issjax.predict_1d, dt=DT, epsilon=EPSILON * DT, band=(0, 62.5)))
    for n in (1024, 2048, 4096, 8192):
        traces = (0.01 * rng.normal(size=(TRACES, n))).astype(np.float32)
        np.testing.assert_allclose(loop_b3(traces[0], EPSILON), b3(traces)[0], atol=1e-6)
        on_device = jnp.asarray(traces)
        slow = f"{1e3 * seconds(plain, on_device[0]):.0f}" if n <= 2048 else ""
        times = (
            seconds(b3, on_device),
            seconds(lambda rows: [loop_b3(b, EPSILON) for b in rows], traces),
            seconds(half_band, on_device),
        )
        yield str(n), slow, *(f"{1e3 * t / TRACES:.2f}" for t in times)


def methods() -> Iterator[str]:
    wavelet = np.asarray(modelling.ricker(25, DT))
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0.2, 5, (64, 30)))
    coefficients = rng.uniform(-0.2, 0.2, 30)
    data = modelling.trace(coefficients, times, dt=DT, samples=1500, wavelet=wavelet).data
    for method in METHODS:
        predict = partial(issjax.predict_1d, dt=DT, epsilon=0.05, wavelet=wavelet, method=method)
        yield f"{1e3 * seconds(jax.jit(predict), data) / len(data):.2f} ms"


def main() -> None:
    columns = "samples", "plain cumulative sum", "`issjax.b3`", "compiled loop", "`predict_1d`"
    table("kernel", columns, kernel())
    table("methods time", [f"`{method}`" for method in METHODS], [list(methods())])
