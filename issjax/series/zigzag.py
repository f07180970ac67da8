"""The patent's recursion: paths that turn deeper, shallower, deeper, and so on."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import einsum, irfft, resize
from issjax.counting import ceil_div
from issjax.series.fifth_order import to_fifth_order
from issjax.series.masks import Mask

FREQUENCIES_AT_ONCE = 32


def sum_deeper(terms: Array, mask: Mask) -> Array:
    """`sum_i m(j, i - j) terms[i]` for every j on the first axis: a masked cumulative sum.

    In blocks as long as the mask's reach, only a block and the next need weights.
    """
    n, block = len(terms), max(mask.reach.last, 8)
    blocks = ceil_div(n, block)
    rows = resize(terms, (blocks + 2) * block, axis=0).reshape(blocks + 2, block, -1)
    j, i = np.arange(block)[:, None], np.arange(2 * block)
    weights = mask(block * np.arange(blocks)[:, None, None] + j, i - j).astype(terms.real.dtype)
    weights = jnp.broadcast_to(weights, (blocks, block, 2 * block))
    near = jnp.concatenate([rows[:-2], rows[1:-1]], axis=1)
    weighted = einsum("bji,bif->bjf", weights, near.real)
    if jnp.iscomplexobj(terms):
        weighted = jax.lax.complex(weighted, einsum("bji,bif->bjf", weights, near.imag))
    far = jax.lax.cumsum(rows[2:].sum(1, keepdims=True), reverse=True)
    return (weighted + far).reshape(-1, *terms.shape[1:])[:n]


def zigzag_at_frequency(
    upward: Array,
    downward: Array,
    mask: Mask,
    order: int,
    product: Callable[[Array, Array], Array] = jnp.multiply,
) -> Array:
    """`b3 + b5 + ...` up to `order`, from the reflections at each depth (the first axis).

    `upward` holds the subevents with their phase, and `downward` the generators with the
    opposite phase. `product` chains two of them: numbers in 1D, matrices in 2D.
    """
    sum_shallower = jax.linear_transpose(lambda x: sum_deeper(x, mask), upward)

    def turn_twice(paths: Array, _: None) -> tuple[Array, Array]:
        (turned,) = sum_shallower(product(downward, sum_deeper(paths, mask)))
        paths = product(upward, turned)
        return paths, paths.sum(0)

    return jax.lax.scan(turn_twice, upward, length=order // 2)[1].sum(0)


def zigzag(
    b: Float[Array, " time"], g: Float[Array, " time"], mask: Mask, order: int
) -> Float[Array, " time"]:
    """`b3 + b5 + ...` of one trace with generators `g`, a few frequencies at a time."""
    if order == 5:
        return to_fifth_order(b, g, mask)
    n, step = len(b), FREQUENCIES_AT_ONCE
    size = next_fast_len((order + 1) // 2 * n, real=True)  # the latest path must not wrap round
    times = np.arange(n)
    circle = np.exp(-2j * np.pi * np.arange(size) / size).astype(jnp.result_type(b, 1j))
    first_phases = circle[np.outer(times, np.arange(step)) % size]

    @jax.checkpoint
    def next_frequencies(turns: Array, _: None) -> tuple[Array, Array]:
        # Counting turns in integers keeps phases exact on long traces.
        phases = jnp.asarray(circle)[turns][:, None] * first_phases
        spectrum = zigzag_at_frequency(b[:, None] * phases, g[:, None] * phases.conj(), mask, order)
        return (turns + step * times.astype(np.int32)) % size, spectrum

    groups = size // 2 // step + 1
    spectrum = jax.lax.scan(next_frequencies, jnp.zeros(n, jnp.int32), length=groups)[1]
    return irfft(spectrum.ravel()[: size // 2 + 1], size)[:n]
