"""Layer peeling: a trace's reflection coefficients by Schur's recursion, in O(n log^2 n) time.

The earth is a stack of layers, each one sample thick in two-way time. At the surface the
downgoing wave D is a unit spike and the upgoing wave U is the trace. The first arrival of U can
only be the top interface's primary, which gives its coefficient and the waves below it:

    r = U[0] / D[0],    D <- D - r U,    U <- U - r D, advanced by one sample.

Passing m interfaces takes only m samples of each wave, and acts on all the rest as a filter. So
the trace is cut into blocks, and those into smaller ones, and FFTs carry the waves across each.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, ratio, resize
from issjax.series.matrices import Parts

SMALLEST_BLOCK = 32
"""Samples that are peeled one at a time."""
MOST_PARTS = 16
"""Into which a block is cut. Fewer would save arithmetic, but give more levels to compile."""
LARGEST_COEFFICIENT = 0.999
TRACE, PROBE = 0, 1


class Waves(NamedTuple):
    down: Array
    up: Array


def peel(b: Float[Array, " time"]) -> Float[Array, " time"]:
    """The reflection coefficients of the earth whose response is `b`.

    There is such an earth only if `b` reflects less than it receives: see `passivity.passive`.
    """
    parts = _parts(len(b))
    up = resize(b, SMALLEST_BLOCK * math.prod(parts))
    coefficients, _ = _peel_block(_spike(up), up, parts)
    return coefficients[: len(b)]


def _parts(samples: int) -> tuple[int, ...]:
    """How many parts a block has at each level, from the whole trace down."""
    blocks = math.ceil(samples / SMALLEST_BLOCK)
    levels = math.ceil(math.log(blocks, MOST_PARTS) - 1e-9)
    if levels == 0:
        return ()
    inner = 2 ** round(math.log2(blocks) / levels)
    outer = next_fast_len(math.ceil(blocks / inner ** (levels - 1)), real=True)
    return (outer,) + (inner,) * (levels - 1)


def _spike(like: Array) -> Array:
    return jnp.zeros_like(like).at[0].set(1)


def _peel_block(down: Array, up: Array, parts: tuple[int, ...]) -> tuple[Array, Waves]:
    """The block's coefficients, and what crossing it makes of a lone downgoing spike.

    That probe travels as a second row beside the true waves. Advancing takes it to negative
    times, which wrap round to the block's end.
    """
    waves = Waves(jnp.stack([down, _spike(down)]), jnp.stack([up, jnp.zeros_like(up)]))
    return _by_parts(waves, parts) if parts else _by_samples(waves)


def _by_samples(waves: Waves) -> tuple[Array, Waves]:
    def cross_interface(above: Waves, _: None) -> tuple[Waves, Array]:
        down, up = above
        r = ratio(up[TRACE, 0], down[TRACE, 0])
        r = jnp.clip(r, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        return Waves(down - r * up, jnp.roll(up - r * down, -1, axis=1)), r

    below, coefficients = jax.lax.scan(cross_interface, waves, length=waves.down.shape[1])
    return coefficients, Waves(below.down[PROBE], below.up[PROBE])


def _by_parts(waves: Waves, parts: tuple[int, ...]) -> tuple[Array, Waves]:
    """Cross one part after another, holding the waves as spectra.

    A part of m samples turns the probe into (a, e). A lossless earth is the same in reversed
    time, so it turns a lone upgoing spike into (conj e, conj a), advanced by m samples.
    """
    size = waves.down.shape[1]
    part = size // parts[0]
    radians = 2 * np.pi * np.fft.rfftfreq(size)
    delay, advance = (Parts.delay(x * radians, waves.up.dtype) for x in (1, -part))

    def cross_part(above: tuple[Parts, Parts], _: None) -> tuple[tuple[Parts, Parts], Array]:
        down, up = above
        first = irfft(jnp.stack([x.at(TRACE).joined() for x in above]), size)[:, :part]
        coefficients, probe = _peel_block(first[0], first[1], parts[1:])
        # a spans times 1 - m to 0, and e spans -m to -1. Unwrapped, both are m samples late.
        a, e = map(Parts.of, jnp.fft.rfft(jnp.stack([jnp.roll(probe.down, -1), probe.up]), size))
        a = a.times(delay)
        below = (
            advance.times(a).times(down).plus(e.conj().times(up)),
            advance.times(e).times(down).plus(a.conj().times(up)),
        )
        return below, coefficients

    # Complex numbers are kept as real parts, which XLA multiplies many times faster on a CPU.
    down, up = map(Parts.of, jnp.fft.rfft(jnp.stack(waves)))
    below, coefficients = jax.lax.scan(cross_part, (down, up), length=parts[0])
    probe = irfft(jnp.stack([x.at(PROBE).joined() for x in below]), size)
    return coefficients.ravel(), Waves(*probe)
