"""The generators of Zou, Ma and Weglein's (2018) eliminator, on a line or patch at one frequency.

Two-way transmission is a matrix A, which starts as the identity. It acts on one side of a
reflection P and, by reciprocity, its transpose on the other. Passing P takes `P inv(A^T) P^H`
from A, and `F^H = inv(A above) P inv(A below)^T`: for numbers, `TraceIntegrals.full_strength`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from issjax.series.factorisations import inverse_near
from issjax.series.matrices import Parts, product
from issjax.sharding import varying_like

SHIFT = 1 + 0.05j
"""With `1 + i d`, the Hermitian part of `(1 + i d) inv(A + i d)` has the eigenvalues
`(a + d^2) / (a^2 + d^2)`: nearly `1 / a`, yet about 10 at most however much is lost."""


class _Descent(NamedTuple):
    transmission: Parts
    inverse: Parts
    gain: Parts
    gain_above: Parts
    """One slab behind, since the slab just above may hold part of the same event."""
    lifted: Parts
    """The previous slab times the gain above it, waiting for the gain below."""


def full_strength(slabs: Parts, events: Parts) -> Parts:
    """`F^H` of all slabs but the last. `events` adds to each slab those within epsilon of it."""

    def descend(state: _Descent, slab: tuple[Parts, Parts]) -> tuple[_Descent, Parts]:
        piece, event = slab
        lifted = product("ab,bc->ac", state.gain_above, piece)
        loss = _hermitian(product("ab,bc->ac", event, lifted, conjugate=True))
        transmission = state.transmission.plus(loss.scaled(-1))
        inverse = inverse_near(transmission, state.inverse)
        gain = _hermitian(inverse.scaled(SHIFT))
        strength = product("ab,bc->ac", state.lifted, gain, conjugate=True)
        # Either side may take an event's own loss; the mean of the two keeps reciprocity.
        strength = strength.each(lambda part: (part + part.T) / 2)
        return _Descent(transmission, inverse, gain, state.gain, lifted), strength

    identity = jnp.eye(slabs.real.shape[-1], dtype=slabs.joined().dtype)
    start = _Descent(
        transmission=Parts.of(identity * SHIFT),
        inverse=Parts.of(identity / SHIFT),
        gain=Parts.of(identity),
        gain_above=Parts.of(identity),
        lifted=Parts.of(0 * identity),
    )
    return jax.lax.scan(descend, varying_like(start, slabs), (slabs, events))[1].at(slice(1, None))


def _hermitian(matrix: Parts) -> Parts:
    real, imag = matrix
    return Parts((real + real.T) / 2, (imag - imag.T) / 2)
