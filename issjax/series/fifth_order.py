"""`b3 + b5` of one trace, exactly, in O(n^1.5 log n) time.

With z a delay of one sample, a path's middle subevent i sees the same thing on either side:

    X(j) = sum_i m(j, i - j) b[i] z^i,      Y(i) = sum_j m(j, i - j) g[j] z^-j X(j),
    b3 + b5 = sum_i b[i] z^i (Y(i) + Y(i)^2).

Cut the subevents into slabs. Within one, `Y(i) = C + F u(i) + v(i)`, where F is the spectrum of
the subevents below the slab, C is what the generators well above it give, and u and v hold only
nearby samples. So the sums over i are short filters, which take few frequencies to find, and only
a few spectra for each slab need the whole record's many.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, matmul, resize
from issjax.counting import ceil_div
from issjax.series.masks import Mask
from issjax.series.matrices import Parts
from issjax.sharding import varying_like

SLAB_BALANCE = 1.5
"""A slab's samples over the root of the trace's, at which its two kinds of work cost alike."""


class _Filters(NamedTuple):
    """A slab's short filters, timed from its start."""

    one: Parts
    """`sum_i b[i] z^i`. The next five hold u, v and their products in that sum too."""
    u: Parts
    v: Parts
    uu: Parts
    uv: Parts
    vv: Parts
    clear_u: Parts
    """What u gains, for all deeper slabs, from the generators that this one leaves behind."""
    clear_v: Parts


def to_fifth_order(
    b: Float[Array, " time"], g: Float[Array, " time"], mask: Mask
) -> Float[Array, " time"]:
    """`b3 + b5` of subevents `b` and generators `g`."""
    n, reach = len(b), min(mask.reach.last, len(b))
    slab = max(round(SLAB_BALANCE * math.sqrt(n)), reach)
    slabs, span = ceil_div(n, slab), slab + reach
    size = next_fast_len(max(3 * n + reach, 3 * span), real=True)  # no path may wrap round
    # A slab's samples start `reach` above its subevents, with its shallowest generator.
    b, g = (resize(x, slabs * slab + 2 * reach, start=-reach) for x in (b, g))
    radians = 2 * np.pi * np.arange(size // 2 + 1) / size
    advance = Parts.delay(-radians * slab, b.dtype)

    @jax.checkpoint
    def descend(state: tuple[Parts, ...], start: Array) -> tuple[tuple[Parts, ...], None]:
        below, above, total = state  # F and the total are timed from this slab's start
        subevents = jax.lax.dynamic_slice_in_dim(b, start, span + reach)
        generators = jax.lax.dynamic_slice_in_dim(g, start, span)
        weights = mask(start - reach + np.arange(span)[:, None], _lags(span, reach))
        own = _slab_filters(subevents, generators, weights.astype(b.dtype), size)

        below = below.plus(own.one.each(jnp.negative))
        linear = below.times(own.u).plus(own.v)
        square = below.times(below.times(own.uu).plus(own.uv).plus(own.uv)).plus(own.vv)
        first = above.times(own.one).plus(linear)  # the sum of b z^i Y
        second = above.times(first.plus(linear)).plus(square)  # and of b z^i Y^2
        total = total.plus(first).plus(second)
        above = above.plus(below.times(own.clear_u)).plus(own.clear_v)
        return (below.times(advance), above, total.times(advance)), None

    whole = Parts.of(jnp.fft.rfft(b, size))
    nothing = whole.each(jnp.zeros_like)
    state = varying_like((whole, nothing, nothing), b, g, mask)
    (_, _, total), _ = jax.lax.scan(descend, state, slab * np.arange(slabs))
    return jnp.roll(irfft(total.joined(), size), slabs * slab - reach)[:n]


def _slab_filters(b: Array, g: Array, mask: Array, size: int) -> _Filters:
    """As spectra on `size` samples. `mask` is [generator, subevent]."""
    span, reach = len(g), len(b) - len(g)
    short = 3 * span  # the longest filter
    radians = 2 * np.pi * np.arange(short // 2 + 1) / short
    delays = Parts.delay(np.outer(np.arange(len(b)), radians), b.dtype)
    own = np.s_[reach:span]

    # F counts the subevents below the slab in full, so they come here less that.
    near = delays.mixed((mask - (np.arange(len(b)) >= span).astype(b.dtype)) * b)
    advances = delays.at(np.s_[:span]).conj()
    # A row for each of the slab's subevents, and a last one for those of deeper slabs.
    is_clear = (np.arange(span) < span - reach).astype(b.dtype)
    turning = jnp.vstack([mask[:, own].T, is_clear]) * g
    every_u, every_v = advances.mixed(turning), advances.times(near).mixed(turning)
    u, v, z = every_u.at(np.s_[:-1]), every_v.at(np.s_[:-1]), delays.at(own)
    zu, zv = z.times(u), z.times(v)
    sums = [
        x.each(lambda part: matmul(b[own], part))
        for x in (z, zu, zv, zu.times(u), zu.times(v), zv.times(v))
    ]
    filters = [*sums, every_u.at(-1), every_v.at(-1)]

    # Two of them reach into negative time, which must move to the longer transform's end.
    times = irfft(jnp.stack([x.joined() for x in filters]), short)
    is_two_sided = np.isin(_Filters._fields, ["uu", "clear_u"])[:, None]
    is_negative = is_two_sided & (np.arange(short) >= 2 * span)
    late = resize(jnp.where(is_negative, times, 0), size, start=short - size)
    spectra = Parts.of(jnp.fft.rfft(resize(jnp.where(is_negative, 0, times), size) + late))
    return _Filters(*map(spectra.at, range(len(filters))))


def _lags(span: int, reach: int) -> np.ndarray:
    """[generator, subevent]."""
    return np.arange(span + reach) - np.arange(span)[:, None]
