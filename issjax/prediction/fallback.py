"""What all-orders predicts from data that seem to reflect more than an earth can.

The series converges only while the deconvolved spectrum has `|B| <= 1`. That can be seen before it
is summed, so no second attempt is needed, and one compiled program serves every case:

1. Noise lifted at the band's ends is held down by a higher water level.
2. If that is not enough, the wavelet is too weak. The response is scaled down to that of a weak
   earth, on which the series is little more than the attenuator. Its amplitude is then unknown,
   and is fitted to the data by least squares, so that subtracting it cannot make them louder.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from issjax.arrays import peak, power_of, ratio
from issjax.prediction.result import LARGEST_CLIPPED, Prediction
from issjax.series.methods import Convergence
from issjax.transforms.wavelet import Deconvolution

WATER_LEVELS = np.geomspace(0.005, 0.16, 6)
"""Tried in turn, against the wavelet's peak amplitude."""
PEAK_MARGIN = 1.2
"""Damping is enough once the largest |B| is within this factor of 1, or of the least it can be."""
CURED = 0.03
"""The share of the energy above |B| = 1 under which damping has been enough."""
WEAK_EARTH = 0.7
"""The largest |B| of a response that had to be scaled down."""


class Fallback(NamedTuple):
    """How a response is restrained. A sound one is left exactly as it is."""

    filters: Deconvolution
    """With the water level that is used."""
    factor: Array
    """On each frequency of the deconvolved spectrum: the further damping, times `scale`."""
    scale: Array
    excess: Array
    """The share of the energy that lay above |B| = 1."""

    @classmethod
    def of(cls, spectra: Complex[Array, "wave frequency"], filters: Deconvolution) -> "Fallback":
        """From one trace or a few steep plane waves, deconvolved with `filters`."""
        power = power_of(spectra)
        excess = _excess(power)
        fails = excess > LARGEST_CLIPPED

        levels = jnp.maximum(WATER_LEVELS.astype(power.dtype), filters.water_level)
        tried = jax.lax.stop_gradient(power * filters.damping(levels[:, None, None]) ** 2)
        peaks = tried.max(-1).mean(-1)
        enough = peaks <= PEAK_MARGIN**2 * jnp.maximum(peaks[-1], 1)
        # At the first level that is enough, the noise is still as strong as the reflections.
        chosen = jnp.minimum(enough.argmax() + 1, len(levels) - 1)
        level = jnp.where(fails, levels[chosen], filters.water_level)

        damping = filters.damping(level)
        damped = power * damping**2
        largest = jnp.sqrt(jnp.maximum(damped.max(-1).mean(), 1))
        scale = jnp.where(fails & (_excess(damped) > CURED), WEAK_EARTH / largest, 1)
        return cls(filters.damped(level), damping * scale, scale, excess)

    def judged(self, multiples: Array, status: Convergence, data: Array) -> Prediction:
        """The prediction for `data`, from the `multiples` of the restrained response."""
        is_weakened, was_restrained = self.scale < 1, self.excess > LARGEST_CLIPPED
        summed = Prediction.judged(multiples, status)
        # Against their data, multiples go as |B| squared, and no earth has |B| above 1.
        limit = jnp.where(is_weakened, 1 / (self.scale * WEAK_EARTH**2), 1)
        return Prediction(
            fitted_where(is_weakened | ~summed.converged, multiples, data, limit),
            summed.converged & ~was_restrained,
            status.change,
            jnp.where(was_restrained, self.excess, status.clipped),
        )


def fitted_where(doubtful: Array, multiples: Array, data: Array, limit: Array | float = 1) -> Array:
    """`multiples`, times `<m, d> / <m, m>` from 0 to `limit` for each item that is `doubtful`.

    `doubtful` has the leading axes of `multiples`, and an item has the rest.
    """
    item = tuple(range(doubtful.ndim, multiples.ndim))
    multiples = jnp.where(jnp.isfinite(multiples), multiples, 0)
    predicted_unit, data_unit = peak(multiples, item), peak(data, item)
    m, d = multiples / predicted_unit, data / data_unit  # whose squares fit single precision
    factor = ratio(jnp.sum(m * d, item, keepdims=True), jnp.sum(m * m, item, keepdims=True))
    factor = jnp.clip(factor * (data_unit / predicted_unit), 0, limit)
    return multiples * jnp.where(jnp.expand_dims(doubtful, item), factor, 1)


def _excess(power: Array) -> Array:
    """The share of a typical row's energy that lies above a power of 1."""
    power = jax.lax.stop_gradient(power)
    shares = ratio(jnp.maximum(power - 1, 0).sum(-1), power.sum(-1))
    return jnp.median(shares) if len(shares) > 1 else shares[0]
