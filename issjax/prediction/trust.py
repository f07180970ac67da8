"""Which parts of a plane-wave prediction can be believed.

Each function gives weights `[slowness, time]` that fade what would only make straight artefacts
across the gather. Slowness p is written as the sine `p c0` of the angle in the top layer.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import matmul, ramp
from issjax.transforms.decomposition import PlaneWaves

APERTURE = 0.7
"""Share of the offsets wanted at which waves start to fade. Deeper, faster layers add the rest."""
FRESNEL = 13.0
"""Wavelengths at the band's top. A trace is built from waves that come up so far from it."""
USUAL_REFLECTED = 0.6
"""The most of a steep wave's energy that an earth is thought to return."""
CRITICAL_FADE = 0.3
"""Share of a wave's energy, the last to return, over which it fades."""
NARROW_TROUBLE = 0.1
"""In sines. Past a critical angle every wave is wholly reflected, which is wider than this."""
SMOOTHING = 0.025
"""In sines. A sudden edge across slownesses is itself a straight event."""


def grazing_mute(domain: PlaneWaves, share: Array) -> Array:
    """Fades the last `share` of the slownesses."""
    sines = jnp.asarray(domain.sines[:, None], share.dtype)
    return ramp((1 - sines / domain.max_sine) / share)


def aperture_mute(domain: PlaneWaves, farthest: Array, share: float) -> Array:
    """Fades what would come up beyond this `share` of the spread, even at the top layer's velocity.

    At that velocity, intercept time tau and angle a give the offset `c0 tau sin a / cos^2 a`.
    """
    c0, dtype = domain.spread.c0, farthest.dtype
    sines = jnp.asarray(domain.sines[:, None], dtype)
    times = jnp.arange(domain.band.coarse_samples, dtype=dtype) * domain.band.step
    offsets = times * (c0 * sines / (1 - sines**2))
    reach = APERTURE * share * farthest + FRESNEL * c0 / domain.band.high
    return ramp(2 - offsets / (jnp.minimum(reach, APERTURE * farthest) + 1e-30))


def postcritical_mute(domain: PlaneWaves, b: Array, multiples: Array, energy: Array) -> Array:
    """Fades each plane wave of `b` from the time at which all its `energy` has come back.

    It has then met a critical angle, and so have all flatter ones. A few slownesses that seem
    to, as under a straight noise train, are faded alone. So are any whose `multiples` hold more
    energy than went in, where the series has failed.
    """
    returned = jnp.cumsum(b**2, 1) / energy
    # Where even the steep waves seem wholly reflected, the wavelet's scale is wrong instead.
    steep = jnp.median(returned[: len(b) // 3, -1])
    whole = jnp.maximum(1, steep / USUAL_REFLECTED)
    passing = ramp((1 - returned / whole) / CRITICAL_FADE)
    lasting = _widest_nearby(passing, NARROW_TROUBLE / domain.sines[1])
    passing = jnp.minimum(passing, jax.lax.cummin(lasting, 0))
    predicted = jnp.cumsum((multiples / whole**1.5) ** 2, 1) / energy
    passing *= ramp((1 - predicted) / CRITICAL_FADE)

    apart = (domain.sines[:, None] - domain.sines) / SMOOTHING
    bell = np.exp(-0.5 * apart**2)
    return matmul((bell / bell.sum(1, keepdims=True)).astype(b.dtype), passing)


def _widest_nearby(weights: Array, rows: float) -> Array:
    """The larger of each row and the one so many `rows` further on, which bridges a narrow dip."""
    further = np.minimum(np.arange(len(weights)) + round(rows), len(weights) - 1)
    return jnp.maximum(weights, weights[further])
