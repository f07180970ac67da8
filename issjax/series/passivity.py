"""Bringing a trace within what an earth can reflect, without which peeling would blow up.

An earth's response is causal, and its spectrum has |B| <= 1. Noise lifted by deconvolution or a
wavelet of the wrong scale breaks that. So may a sound record that was cut short, since its later
samples are missing from its spectrum; those samples are therefore treated as unknown.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, power_of
from issjax.series.all_orders import clip_reflection, relative_change
from issjax.series.methods import Convergence

LIMIT = 0.995
"""Of |B|. Peeling then lifts an error by at most 1 / (1 - LIMIT^2)."""


def passive(
    b: Float[Array, " time"], iterations: int, limit: Array | float = LIMIT
) -> tuple[Float[Array, " time"], Convergence]:
    """Nearly the closest trace to `b` that an earth can give; `b` itself if it is one.

    Each iteration clips the spectrum, and learns from that how the record might go on.
    """
    n = len(b)
    # The record, half as much again for its sequel, and negative times, which must stay empty.
    size = next_fast_len(3 * n, real=True)
    sequel = n + n // 2

    def clip(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        last = state[0]
        spectrum = jnp.fft.rfft(jnp.concatenate([b, last[n:]]), size)
        spectrum, share = clip_reflection(spectrum, limit)
        return (irfft(spectrum, size)[:sequel], last), share

    start = jnp.pad(b, (0, sequel - n))
    (last, before), shares = jax.lax.scan(clip, (start, start), length=iterations)
    # Dropping the negative times raised the peaks again. A causal filter lowers them for good.
    spectrum = jnp.fft.rfft(last, size)
    log_gain = -0.5 * jnp.log(jnp.maximum(power_of(spectrum) / limit**2, 1))
    result = irfft(spectrum * minimum_phase(log_gain, size), size)[:n]
    change = relative_change(last[:n], before[:n])
    return result, Convergence(change, jax.lax.stop_gradient(shares[0]))


def minimum_phase(log_gain: Array, size: int) -> Array:
    """The spectrum of the causal filter with the least delay whose amplitude is `exp(log_gain)`.

    Its logarithm is causal too, so the cepstrum's negative lags are folded onto the positive.
    """
    lags = np.arange(size)
    fold = np.where(lags == 0, 1, 1 + np.sign(size - 2 * lags)).astype(log_gain.dtype)
    return jnp.exp(jnp.fft.rfft(irfft(log_gain, size) * fold))
