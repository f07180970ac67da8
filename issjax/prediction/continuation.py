"""Continuing a record past its end, so that deconvolution does not ring on the cut.

A cut spreads energy to the frequencies where the wavelet has none, and deconvolution lifts that
hundreds of times. On a finely layered earth it then outweighs the reflections.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import peak, power_of, ramp
from issjax.series.passivity import minimum_phase
from issjax.transforms.wavelet import wavelet_spectrum


def continued(
    traces: Float[Array, "*batch time"], wavelet: Float[Array, " lag"], level: Array, extra: int
) -> Float[Array, "*batch longer"]:
    """`traces` followed by `extra` samples of their most likely sequel, which fades out.

    White reflectivity and white noise give the spectrum `|W|^2 + level^2 = |A|^2`, with A causal.
    Dividing by A leaves what is new at each sample. Nothing new is expected after the end, so
    the sequel is what A still rings with (Wiener's prediction).
    """
    n = traces.shape[-1]
    size = next_fast_len(2 * (n + max(extra, len(wavelet))), real=True)
    power = power_of(wavelet_spectrum(wavelet / peak(wavelet), size))
    colour = minimum_phase(0.5 * jnp.log(power / power.max() + level**2), size)
    innovations = jnp.fft.irfft(jnp.fft.rfft(traces, size) / colour, size)[..., :n]
    sequel = jnp.fft.irfft(jnp.fft.rfft(innovations, size) * colour, size)[..., n : n + extra]
    fade = ramp(np.arange(extra, 0, -1) / max(extra / 2, 1)).astype(traces.dtype)
    return jnp.concatenate([traces, sequel * fade], -1)
