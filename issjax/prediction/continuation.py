"""Continuing a record past both its ends, so that deconvolution does not ring on the cuts.

A cut spreads energy to the frequencies where the wavelet has none, and deconvolution lifts that
hundreds of times. On a finely layered earth it then outweighs the reflections. The start is a cut
too, wherever a shallow event's side lobes begin before it, as a sharp-edged wavelet's do.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, peak, power_of, ramp, ratio, resize
from issjax.series.passivity import minimum_phase
from issjax.transforms.wavelet import wavelet_spectrum

RINGING = 5
"""Lengths of the wavelet, or of the sequel, within which the filters die away."""
START_SAMPLES = 4
"""Either side of the record's start, over which the two sides' energies are compared."""
LARGEST_JUMP = 4.0
"""The factor by which the power just outside the record may exceed that just inside it."""


def continued(
    traces: Float[Array, "*batch time"], wavelet: Float[Array, " lag"], level: Array, size: int
) -> Float[Array, "*batch longer"]:
    """`traces` on a circle of `size` samples, with their most likely sequel and precursor.

    White reflectivity and white noise give the spectrum `|W|^2 + level^2 = |A|^2`, with A causal.
    Dividing by A leaves what is new at each sample. Nothing new is expected after the end, so
    the sequel is what A still rings with (Wiener's prediction). The precursor is the sequel of
    the reversed trace, and wraps round to the circle's end.
    """
    n = traces.shape[-1]
    after = 3 * (size - n) // 4  # the rest is negative time
    before = max(min(len(wavelet) // 2, size - n), 1)
    reach = max(after, len(wavelet))
    padded = next_fast_len(n + min(n + 2 * reach, RINGING * reach), real=True)
    power = power_of(wavelet_spectrum(wavelet / peak(wavelet), padded))
    colour = minimum_phase(0.5 * jnp.log(power / power.max() + level**2), padded)

    def sequel(known: Array, length: int) -> Array:
        end = known.shape[-1]
        innovations = irfft(jnp.fft.rfft(known, padded) / colour, padded)[..., :end]
        ringing = irfft(jnp.fft.rfft(innovations, padded) * colour, padded)
        fade = ramp(np.arange(length, 0, -1) / max(length / 2, 1)).astype(known.dtype)
        return _no_louder(ringing[..., end : end + length] * fade, known[..., -max(length, 1) :])

    backward = sequel(traces[..., ::-1], before)
    precursor = (backward * _share_cut_off(traces, backward))[..., ::-1]
    ending = sequel(jnp.concatenate([precursor, traces], -1), after)
    onward = resize(jnp.concatenate([traces, ending], -1), size)
    return onward + resize(precursor, size, start=before - size)


def _no_louder(sequel: Array, ending: Array) -> Array:
    """`sequel`, scaled down if it is much stronger than the record's `ending`.

    Noise above the water level is taken for the leak of a huge event just past the end.
    """
    unit = peak(ending, -1)
    allowed, found = (
        jnp.max((x / unit) ** 2, -1, initial=0, keepdims=True) for x in (ending, sequel)
    )
    excess = ratio(found, LARGEST_JUMP * allowed)
    return sequel * jax.lax.rsqrt(jnp.maximum(excess, 1))


def _share_cut_off(traces: Array, backward: Array) -> Array:
    """1 where the record starts inside an event, and 0 where it starts in silence.

    Wiener's prediction allows reflectors before time zero, and would invent some from the lowest
    frequencies of a record that was never cut.
    """
    unit = peak(traces, -1)
    inside, outside = (
        jnp.sum((x[..., :START_SAMPLES] / unit) ** 2, -1, keepdims=True) for x in (traces, backward)
    )
    return jnp.minimum(LARGEST_JUMP * ratio(inside, outside), 1)
