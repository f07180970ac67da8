"""The three-slot depth integral, exactly, in O(n log^2 n) time and linear memory.

Generators are cut into short blocks. A block meets the mask only in the subevents just below
it, and those triples are summed directly. Neighbouring blocks then merge in pairs: every
subevent of the deeper block is clear of every generator of the shallower, so what they add
is an ordinary convolution. `definition.plain_triple` states what is computed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact
from scipy.fft import next_fast_len

from issjax.arrays import irfft, matmul, resize
from issjax.counting import ceil_div
from issjax.series.masks import Mask

BLOCK = 8
"""Generators summed directly; twice as many under a mask whose ramp is longer than `SHORT_RAMP`."""
SHORT_RAMP = 16


class _Sums(NamedTuple):
    """What blocks of generators have gathered from their own subevents, a row per block."""

    triples: Array
    """By time since the block's start."""
    pairs: list[Array]
    """`g[j] a[i]` by lag `i - j`, for each distinct outer slot."""

    def every_other(self, first: int) -> "_Sums":
        return _Sums(self.triples[first::2], [pairs[first::2] for pairs in self.pairs])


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
    ramp = min(mask.reach.last - first, live)
    outer = [x[first:].astype(dtype) for x in ([a] if a is c else [a, c])]

    # The generators, padded to a power of two of equal blocks.
    count = min(len(g), live)
    largest_block = BLOCK if ramp <= SHORT_RAMP else 2 * BLOCK
    levels = max(math.ceil(math.log2(count / largest_block)), 0)
    block = ceil_div(count, 2**levels)
    count = block * 2**levels
    g = resize(g.astype(dtype), count)

    sums = _within_blocks(outer, g.reshape(-1, block), mask, ramp)
    for level in range(levels):
        sums = _merge_pairs(sums, g, outer, block * 2**level, ramp)
    if count + ramp < live:
        below_generators = [x[None, count + ramp : live] for x in outer]
        sums = _extend(sums, g[None], below_generators, ramp)
    return resize(sums.triples[0], n, start=-2 * first)


def _within_blocks(outer: list[Array], g: Array, mask: Mask, ramp: int) -> _Sums:
    """The definition itself, on each block and the `ramp` samples after it.

    With A_j and C_j the spectra of generator j's masked subevents by lag, a block's triples have
    the spectrum `sum_j g_j exp(-i w j) A_j C_j`.
    """
    blocks, block = g.shape
    width = block + ramp
    generators = np.arange(g.size).reshape(blocks, block, 1)
    lags = np.arange(width)
    within = np.arange(block)[:, None] + lags < width
    weights = mask(generators, lags + mask.reach.first).astype(g.real.dtype) * within
    near = [weights * resize(x, g.size + width)[generators + lags] for x in outer]

    # Transforms this short are quickest as products with cosines and sines.
    size = 2 * width
    is_real = not jnp.iscomplexobj(g)
    angles = 2 * np.pi * np.outer(lags, np.arange(width + 1 if is_real else size)) / size
    cos, sin = np.cos(angles).astype(g.real.dtype), np.sin(angles).astype(g.real.dtype)
    spectra = [(matmul(x, cos), matmul(x, -sin)) for x in near]
    a_real, a_imag = spectra[0]
    c_real, c_imag = spectra[-1]
    g = g[..., None]
    real = g * (a_real * c_real - a_imag * c_imag)
    imag = g * (a_real * c_imag + a_imag * c_real)

    # Sums over j are written out, since XLA is slow to reduce a middle axis.
    summed_real = sum(real[:, j] * cos[j] + imag[:, j] * sin[j] for j in range(block))
    summed_imag = sum(imag[:, j] * cos[j] - real[:, j] * sin[j] for j in range(block))
    inverse = irfft if is_real else jnp.fft.ifft
    pairs = [jnp.asarray(sum(g[:, j] * x[:, j] for j in range(block))) for x in near]
    return _Sums(inverse(summed_real + 1j * summed_imag, size), pairs)


def _merge_pairs(sums: _Sums, g: Array, outer: list[Array], size: int, ramp: int) -> _Sums:
    """Blocks of `size` generators, merged into half as many."""
    upper, lower = sums.every_other(0), sums.every_other(1)
    upper_generators = g.reshape(-1, 2, size)[:, 0]
    lower_subevents = [resize(x, len(g), start=ramp).reshape(-1, 2, size)[:, 1] for x in outer]
    upper = _extend(upper, upper_generators, lower_subevents, ramp)
    triples = upper.triples + resize(lower.triples, upper.triples.shape[1], start=-size)
    pairs = [x + resize(y, x.shape[1]) for x, y in zip(upper.pairs, lower.pairs, strict=True)]
    return _Sums(triples, pairs)


def _extend(sums: _Sums, g: Array, below: list[Array], ramp: int) -> _Sums:
    """Add the subevents `below`, which follow those already summed and are clear of `g`.

    A new triple takes one subevent from `below`, and the other from there or from an old pair.
    """
    offset, extra = g.shape[1] + ramp, below[0].shape[1]
    length = offset + extra
    size = next_fast_len(offset + 2 * extra, real=True)
    inverse: Callable[..., Array]
    if jnp.iscomplexobj(g):
        forward, inverse = jnp.fft.fft, jnp.fft.ifft
    else:
        forward, inverse = jnp.fft.rfft, irfft

    reversed_generators = forward(resize(g[:, ::-1], size, start=-ramp - 1))
    subevents = [forward(x, size) for x in below]
    old_pairs = [forward(x, size) for x in sums.pairs]
    new_pairs = [reversed_generators * x for x in subevents]
    spectrum = (old_pairs[0] + new_pairs[0]) * subevents[-1] + old_pairs[-1] * subevents[0]

    new_triples = resize(inverse(spectrum, size), 2 * length, start=-offset)
    pairs = [
        resize(old, length) + inverse(new, size)[:, :length]
        for old, new in zip(sums.pairs, new_pairs, strict=True)
    ]
    return _Sums(resize(sums.triples, 2 * length) + new_triples, pairs)
