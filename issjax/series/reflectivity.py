"""Peeling for the reflection coefficients themselves, with caution where the trace is unsound.

Restoring transmission lifts a frequency by up to `1 / (1 - |B|^2)`, and every error with it. A
trace that reflects more than it receives shows how large its errors are. It is then lowered until
it nearly fits, and kept further from |B| = 1 the worse it still fits.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import power_of, ratio
from issjax.series.all_orders import relative_change
from issjax.series.methods import Convergence
from issjax.series.passivity import LIMIT, passive
from issjax.series.peeling import peel

TOLERATED_EXCESS = 0.03
"""Root-mean-square of |B| - 1 where positive, against that of |B|, that lowering leaves."""
MARGIN = 2.0
"""The limit on |B| falls by this many times the trace's misfit."""
LOWEST_LIMIT = 0.7
RESERVE = 1.2
NEWTON_STEPS = 8


def peeled_correction(
    b: Float[Array, " time"], source: Float[Array, " frequency"], iterations: int
) -> tuple[Float[Array, " time"], Convergence]:
    """What to add to `b` to get its reflection coefficients.

    Whatever part of `b` no earth could give is not peeled, and so stays as it was.

    Args:
        source: the wavelet's power from 0 Hz to Nyquist, at more frequencies than `b` has samples.
            It weighs the misfit, so that noise lifted at the band's ends does not count.
    """
    overload = _overload(b, source)
    b = b / overload
    nearest, _ = passive(b, iterations)
    unexplained = jnp.sum(source * _power(nearest - b, source))
    misfit = _root(ratio(unexplained, jnp.sum(source * _power(b, source))))
    limit = jnp.maximum(LIMIT - MARGIN * misfit, LOWEST_LIMIT)
    # Lowered only until it fits, a trace is still too strong: few earths reflect that much.
    reserve = jnp.minimum(overload**2, RESERVE)
    sound, _ = passive(b / reserve, iterations, limit)
    status = Convergence(relative_change(reserve * sound, nearest), misfit**2, overload)
    return (peel(sound) - sound) * overload * reserve, jax.lax.stop_gradient(status)


def _overload(b: Array, source: Array) -> Array:
    """The factor, 1 or more, by which `b` is too strong: the level that its spectrum barely passes.

    The record's second half is faded, which keeps the cut at its end out of the spectrum.
    """
    n = len(b)
    fade = np.minimum(2 * np.arange(n, 0, -1) / n, 1).astype(b.dtype)
    amplitude = _root(_power(b * fade, source))
    tolerated = TOLERATED_EXCESS * _root(jnp.sum(source * amplitude**2))

    def newton(_: Array, level: Array) -> Array:
        # The excess is convex in the level, so these steps rise to the root and never pass it.
        above = jnp.maximum(amplitude - level, 0)
        excess = _root(jnp.sum(source * above**2))
        return level + jnp.maximum(excess - tolerated, 0) * ratio(excess, jnp.sum(source * above))

    return jax.lax.fori_loop(0, NEWTON_STEPS, newton, jnp.ones_like(tolerated))


def _power(trace: Array, like: Array) -> Array:
    return power_of(jnp.fft.rfft(trace, 2 * (len(like) - 1)))


def _root(x: Array) -> Array:
    """A square root whose gradient is finite at zero."""
    return jnp.sqrt(x + 1e-20)
