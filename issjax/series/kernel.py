"""The three-slot depth integral, exactly, in O(n log^2 n) time and linear memory.

Generators are cut into short blocks. A block meets the mask only in the subevents just below
it, and those triples are summed directly. Neighbouring blocks then merge in pairs: every
subevent of the deeper block is clear of every generator of the shallower, so what they add
is an ordinary convolution. `definition.plain_triple` states what is computed.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact
from scipy.fft import next_fast_len

from issjax.arrays import einsum, matmul, resize
from issjax.counting import ceil_div
from issjax.series.masks import Mask

BLOCK = 16


class _Sums(NamedTuple):
    """What blocks of generators have gathered from their own subevents, a row per block."""

    triples: Array
    """By time since the block's start."""
    pairs: list[Array]
    """`g[j] a[i]` by lag `i - j`, for each distinct outer slot."""


def triple(
    a: Inexact[Array, " time"],
    g: Inexact[Array, " generator"],
    c: Inexact[Array, " time"],
    mask: Mask,
) -> Inexact[Array, " time"]:
    """Sum `m(j, i - j) m(j, k - j) a[i] g[j] c[k]` into sample `i - j + k`.

    `g` may stop short of the trace's end, which saves the work of the generators left out.
    Passing one array as both `a` and `c` saves about a third.
    """
    n, first = len(a), mask.reach.first
    dtype = jnp.result_type(a, g, c)
    # Counting lags from the first that the mask passes delays every triple by twice that.
    live = n - 2 * first
    if live <= 0:
        return jnp.zeros(n, dtype)
    band = min(mask.reach.last - first, live)
    outer = [x[first:].astype(dtype) for x in ([a] if a is c else [a, c])]
    count = min(len(g), live)
    levels = max(math.ceil(math.log2(count / BLOCK)), 0)
    block = ceil_div(count, 2**levels)
    count = block * 2**levels
    g = resize(g.astype(dtype), count)

    sums = _within_blocks(outer, g.reshape(-1, block), mask, band)
    for size in (block << level for level in range(levels)):
        upper, lower = (jax.tree.map(lambda x, i=i: x[i::2], sums) for i in (0, 1))
        below = [resize(x, count, start=band).reshape(-1, 2, size)[:, 1] for x in outer]
        upper = _extend(upper, g.reshape(-1, 2, size)[:, 0], below, band)
        sums = _Sums(
            upper.triples + resize(lower.triples, upper.triples.shape[1], start=-size),
            [x + resize(y, x.shape[1]) for x, y in zip(upper.pairs, lower.pairs, strict=True)],
        )
    if count + band < live:
        sums = _extend(sums, g[None], [x[None, count + band : live] for x in outer], band)
    return resize(sums.triples[0], n, start=-2 * first)


def _within_blocks(outer: list[Array], g: Array, mask: Mask, band: int) -> _Sums:
    """The definition itself, on each block and the `band` samples after it."""
    blocks, block = g.shape
    width = block + band
    starts = block * np.arange(blocks)[:, None]
    j, i = np.arange(block)[:, None], np.arange(width)
    weights = mask(starts[..., None] + j, i - j + mask.reach.first).astype(g.real.dtype)
    near = [weights * resize(x, g.size + band)[starts + i][:, None] for x in outer]

    size = 2 * width
    real = not jnp.iscomplexobj(g)
    angle = 2 * np.pi * np.outer(i, np.arange(width + 1 if real else size)) / size
    cos, sin = (f(angle).astype(g.real.dtype) for f in (np.cos, np.sin))
    (ar, ai), (cr, ci) = ([(matmul(x, cos), -matmul(x, sin)) for x in near] * 2)[:2]
    gr, gi = g[..., None] * cos[:block], g[..., None] * sin[:block]
    pr, pi = ar * cr - ai * ci, ar * ci + ai * cr
    spectrum = (gr * pr - gi * pi).sum(1) + 1j * (gr * pi + gi * pr).sum(1)
    triples = (jnp.fft.irfft if real else jnp.fft.ifft)(spectrum, size)
    by_lag = ((i - j)[..., None] == i).astype(g.real.dtype)
    return _Sums(triples, [einsum("bji,jil->bl", g[..., None] * x, by_lag) for x in near])


def _extend(sums: _Sums, g: Array, below: list[Array], band: int) -> _Sums:
    """Add the subevents `below`, which follow those already summed and are clear of `g`."""
    offset, extra = g.shape[1] + band, below[0].shape[1]
    size = next_fast_len(offset + 2 * extra, real=True)
    fft = jnp.fft
    forward, inverse = (fft.fft, fft.ifft) if jnp.iscomplexobj(g) else (fft.rfft, fft.irfft)
    generators = forward(resize(g[:, ::-1], size, start=-band - 1))
    new = [forward(x, size) for x in below]
    old = [forward(x, size) for x in sums.pairs]
    across = [generators * x for x in new]
    added = inverse((old[0] + across[0]) * new[-1] + old[-1] * new[0], size)
    length = offset + extra
    return _Sums(
        resize(sums.triples, 2 * length) + resize(added, 2 * length, start=-offset),
        [
            resize(x, length) + inverse(y, size)[:, :length]
            for x, y in zip(sums.pairs, across, strict=True)
        ],
    )
