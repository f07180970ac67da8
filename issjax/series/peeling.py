"""Layer peeling: a trace's reflection coefficients by Schur's recursion.

The earth is a stack of layers, each one sample thick in two-way time. At the surface the
downgoing wave D is a unit spike and the upgoing wave U is the trace. The first arrival of U can
only be the top interface's primary, which gives its coefficient and the waves below it:

    r = U[0] / D[0],    D <- D - r U,    U <- U - r D, advanced by one sample.

Passing m interfaces takes only m samples of each wave, and acts on all the rest as a filter. So
the trace is cut into blocks, and the waves are carried across each as spectra.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import matmul, ratio, resize
from issjax.counting import round_up
from issjax.series.matrices import Parts, fourier_tables

BLOCK = 32
"""Samples that are peeled one at a time."""
LARGEST_COEFFICIENT = 0.999


class Waves(NamedTuple):
    down: Array
    up: Array


def peel(b: Float[Array, " time"]) -> Float[Array, " time"]:
    """The reflection coefficients of the earth whose response is `b`.

    There is such an earth only if `b` reflects less than it receives: see `passivity.passive`.

    A block of m samples turns a lone downgoing spike into (a, e). A lossless earth is the same in
    reversed time, so it turns a lone upgoing spike into (conj e, conj a), advanced by m samples.
    """
    size = round_up(len(b), BLOCK)
    # Only a block's samples go to and from the spectra, and a matrix product does that soonest.
    forward, inverse = (x.astype(b.dtype) for x in fourier_tables(size, BLOCK + 1))
    advance = Parts(*forward[..., BLOCK].T).conj()

    def first_samples(wave: Parts) -> Array:
        from_real = matmul(wave.real, inverse[:BLOCK, :, 0].T)
        return from_real + matmul(wave.imag, inverse[:BLOCK, :, 1].T)

    def spectrum(samples: Array, start: int) -> Parts:
        table = forward[..., start : start + BLOCK]
        return Parts(matmul(samples, table[:, 0].T), matmul(samples, table[:, 1].T))

    def cross_block(above: tuple[Parts, Parts], _: None) -> tuple[tuple[Parts, Parts], Array]:
        down, up = above
        coefficients, probe = _peel_block(first_samples(down), first_samples(up))
        # a spans times 1 - m to 0, and e spans -m to -1. Both are placed m samples late.
        a, e = spectrum(probe.down, 1), spectrum(probe.up, 0)
        below = (
            advance.times(a).times(down).plus(e.conj().times(up)),
            advance.times(e).times(down).plus(a.conj().times(up)),
        )
        return below, coefficients

    # Complex numbers are kept as real parts, which XLA multiplies many times faster on a CPU.
    up = Parts.of(jnp.fft.rfft(b, size))
    down = Parts(jnp.ones_like(up.real), jnp.zeros_like(up.imag))
    _, coefficients = jax.lax.scan(cross_block, (down, up), length=size // BLOCK)
    return resize(coefficients.ravel(), len(b))


def _peel_block(down: Array, up: Array) -> tuple[Array, Waves]:
    """The block's coefficients, and what crossing it makes of a lone downgoing spike.

    That probe travels in the same rows as the true waves, a block's length after their end.
    Advancing spreads it over the gap between them.
    """

    def cross_interface(above: Waves, _: None) -> tuple[Waves, Array]:
        down, up = above
        r = jnp.clip(ratio(up[0], down[0]), -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        return Waves(down - r * up, resize(up - r * down, len(up), start=1)), r

    spike = (np.arange(BLOCK) == BLOCK - 1).astype(down.dtype)
    waves = Waves(jnp.concatenate([down, spike]), resize(up, 2 * BLOCK))
    below, coefficients = jax.lax.scan(cross_interface, waves, length=BLOCK)
    return coefficients, Waves(below.down[BLOCK:], below.up[BLOCK - 1 : -1])
