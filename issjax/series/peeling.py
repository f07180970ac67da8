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
from issjax.series.matrices import Frequencies, Parts

BLOCK = 32
"""Samples that are peeled one at a time."""
LARGEST_COEFFICIENT = 0.999
TRACE, PROBE = 0, 1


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
    frequencies = Frequencies(np.arange(size // 2 + 1), size, 1)
    forward, inverse = frequencies.tables(BLOCK, b.dtype)
    delay, advance = (Parts.delay(x * frequencies.omega, b.dtype) for x in (1, -BLOCK))

    def first_samples(wave: Parts) -> Array:
        return matmul(wave.real, inverse[..., 0].T) + matmul(wave.imag, inverse[..., 1].T)

    def spectrum(samples: Array) -> Parts:
        return Parts(matmul(samples, forward[:, 0].T), matmul(samples, forward[:, 1].T))

    def cross_block(above: tuple[Parts, Parts], _: None) -> tuple[tuple[Parts, Parts], Array]:
        down, up = above
        coefficients, probe = _peel_block(first_samples(down), first_samples(up))
        # a spans times 1 - m to 0, and e spans -m to -1. Unwrapped, both are m samples late.
        a = spectrum(jnp.roll(probe.down, -1)).times(delay)
        e = spectrum(probe.up)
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

    That probe travels as a second row beside the true waves. Advancing takes it to negative
    times, which wrap round to the block's end.
    """

    def cross_interface(above: Waves, _: None) -> tuple[Waves, Array]:
        down, up = above
        r = ratio(up[TRACE, 0], down[TRACE, 0])
        r = jnp.clip(r, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        return Waves(down - r * up, jnp.roll(up - r * down, -1, axis=1)), r

    nothing = jnp.zeros_like(up)
    waves = Waves(jnp.stack([down, nothing.at[0].set(1)]), jnp.stack([up, nothing]))
    below, coefficients = jax.lax.scan(cross_interface, waves, length=BLOCK)
    return coefficients, Waves(below.down[PROBE], below.up[PROBE])
