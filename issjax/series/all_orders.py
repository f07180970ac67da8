"""The series summed to all orders, by iteration.

For each output time t, solve `u = b + b * (L . (b corr (U . u)))` and keep `u(t)`. U passes
times up to `t - epsilon`, and L lags from epsilon on. The first iterate is `b + b3`; the limit
is Zhang and Slob's Marchenko multiple elimination.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import power_of, ratio, resize
from issjax.series.masks import Mask
from issjax.series.methods import Convergence

LARGEST_REFLECTION = 1.0

Operator = Callable[[Array], Array]


def iterate(
    b: Array, added: Array, correlate: Operator, convolve: Operator, early: Array, late: Array
) -> Array:
    """One iteration on `added`, which is `u - b`. `early` is U, and `late` is L."""
    return convolve(late * correlate(early * (b + added)))


def clip_reflection(spectrum: Array) -> tuple[Array, Array]:
    """Limit a response to what an earth can reflect, and give the share of energy cut away.

    Noise lifted by deconvolution can pass that limit, and the iteration would then diverge.
    """
    power = power_of(spectrum)
    allowed = jnp.maximum(power, LARGEST_REFLECTION**2)
    gain = LARGEST_REFLECTION * jax.lax.rsqrt(allowed)
    return spectrum * gain, ratio(jnp.sum(power * (1 - gain**2)), jnp.sum(power))


def trace_operators(spectrum: Array, size: int, samples: int) -> tuple[Operator, Operator]:
    """Correlation and convolution with the trace whose `spectrum` is given on `size` samples."""

    def filtered(response: Array) -> Operator:
        return lambda x: jnp.fft.irfft(response * jnp.fft.rfft(x, size), size)[:samples]

    return filtered(spectrum.conj()), filtered(spectrum)


def blend(pieces: Array, samples: int) -> Array:
    """Join solves, each kept a stride either side of its time (last axis), by interpolation."""
    stride = pieces.shape[-1] // 2
    share = (np.arange(stride) / stride).astype(pieces.dtype)
    joined = pieces[:-1, ..., stride:] * (1 - share) + pieces[1:, ..., :stride] * share
    return jnp.moveaxis(joined, 0, -2).reshape(*pieces.shape[1:-1], -1)[..., :samples]


def relative_change(last: Array, before: Array) -> Array:
    """Root-mean-square of `last - before` against that of `last`: a report, with no gradient."""
    last, before = jax.lax.stop_gradient((last, before))
    return jnp.sqrt(ratio(jnp.sum((last - before) ** 2), jnp.sum(last**2)))


def all_orders(
    b: Float[Array, " time"], generators: int, mask: Mask, iterations: int
) -> tuple[Float[Array, " time"], Convergence]:
    """`u(t) - b(t)` for one trace whose first `generators` samples may reflect downward.

    One solve serves a stride of output times, and starts from the solve before it.
    """
    n, stride = len(b), mask.reach.stride
    size = next_fast_len(2 * n, real=True)
    spectrum, clipped = clip_reflection(jnp.fft.rfft(b, size))
    correlate, convolve = trace_operators(spectrum, size, n)
    if generators < n:
        shallow = jnp.fft.rfft(jnp.fft.irfft(spectrum, size)[:generators], size)
        correlate, _ = trace_operators(clip_reflection(shallow)[0], size, n)
    times = np.arange(n)

    @jax.checkpoint
    def solve(added: Array, time: Array) -> tuple[Array, list[Array]]:
        early, late = (mask(time, lag).astype(b.dtype) for lag in (time - times, times))
        for _ in range(iterations):
            before, added = added, iterate(b, added, correlate, convolve, early, late)
        padded = (resize(x, n + 3 * stride, start=-stride) for x in (added, before))
        return added, [jax.lax.dynamic_slice_in_dim(x, time, 2 * stride) for x in padded]

    _, pieces = jax.lax.scan(solve, jnp.zeros_like(b), jnp.arange(0, n + stride, stride))
    last, before = (blend(x, n) for x in pieces)
    return last, Convergence(relative_change(last, before), jax.lax.stop_gradient(clipped))
