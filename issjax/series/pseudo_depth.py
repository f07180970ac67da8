"""Pseudo-depth on a line or patch: migration in the reference medium, and the way back.

Depth z is counted in samples of vertical two-way time, and frequency w in radians per sample.
A wave whose horizontal wavenumber makes it propagate from the frequency `cutoff` on has the
vertical wavenumber `q = sqrt(w^2 - cutoff^2)`, and gathers the phase `q z / 2` on its way down
or up. So a reflector at depth z sends the shot's wave s into the receiver's wave g as

    B(s, g, w) = image(z, s, g) exp(-i kz z),    kz = (qs + qg) / 2.                  (1)

`migrate` finds the image, the papers' `b1(ks, kg, z)`, and `reflections` evaluates (1) for slabs
of it. If the medium varies with depth so does each cutoff, and `q z` becomes the integral of q.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import ramp, ratio, resize
from issjax.counting import ceil_div, round_up
from issjax.series.matrices import Frequencies, Parts, Waves, inverse_weights

TAPS = 8
"""Length of the windowed sinc that reads a twice oversampled spectrum between its samples."""
SINC_WINDOW = 2.5
"""That window is `(1 - x^2)` to this power."""
DEPTH_PERIOD = 1.25
"""In records: room for the tails above depth zero, which would wrap round to the bottom."""
TURNING = 0.8
"""In a varying medium, a wave fades as the cosine of its angle falls from this to zero. A sharper
edge rings in depth beyond epsilon, and each reflector then predicts its own ringing."""
LEAST_COSINE = 0.06
LATEST_RAY = 1.5, 2.0
"""It also fades as its ray's two-way time passes between these many records, lest it wrap."""


class Phases(NamedTuple):
    """`exp(-i q z / 2)` for depth `z = top + within`, as two factors."""

    within: Parts
    """`[..., depth within a slab, slab, wave]`. In a constant medium all slabs share one."""
    tops: Parts
    """`[..., slab, wave]`."""


def migrate(b: Float[Array, "time wave wave"], waves: Waves) -> Float[Array, "time wave wave"]:
    """The image `[depth, shot wave, receiver wave]` of the traces `b`."""
    return _stolt(b, waves.cutoffs) if waves.speeds is None else _phase_shift(b, waves)


def in_slabs(image: Array, thickness: int) -> list[Array]:
    """`[slab, ...]` for each of the `thickness` depths within a slab."""
    padded = resize(image, round_up(len(image), thickness), axis=0)
    return [padded[depth::thickness] for depth in range(thickness)]


def slab_phases(omega: Array, waves: Waves, size: int, depths: int, thickness: int) -> Phases:
    """The phases of the first `size` waves, with the frequencies `omega` as their first axis.

    Make them before looping over frequencies: inside, XLA would evaluate a sine for every
    entry of every matrix that they multiply.
    """
    slabs = ceil_div(depths, thickness)
    if waves.speeds is None:
        squares = omega[:, None, None] ** 2 - (waves.cutoffs[:size] ** 2).astype(omega.dtype)
        q = jnp.sqrt(jnp.maximum(squares, 0))
        within = jnp.exp(-0.5j * q * np.arange(thickness, dtype=omega.dtype)[:, None])
        tops = jnp.exp(-0.5j * q * thickness * np.arange(slabs, dtype=omega.dtype)[:, None])
        return Phases(Parts.of(within[:, :, None]), Parts.of(tops))
    down = resize(_descend(omega, waves, size)[0], slabs * thickness, axis=1)
    within = down.reshape(len(omega), slabs, thickness, size).swapaxes(1, 2)
    return Phases(Parts.of(within), Parts.of(jnp.ones_like(within[:, 0, :1])))


def reflections(slabs: list[Array], phases: Phases) -> Parts:
    """Equation (1) at one frequency, summed over the depths within each of the `slabs`."""
    within = _two_way(phases.within)
    real = reduce(jnp.add, map(jnp.multiply, slabs, within.real))
    imag = reduce(jnp.add, map(jnp.multiply, slabs, within.imag))
    return Parts(real, imag).times(_two_way(phases.tops))


def _two_way(one_way: Parts) -> Parts:
    """Down as the shot's wave, and up as the receiver's."""
    return one_way.at(np.s_[..., :, None]).times(one_way.at(np.s_[..., None, :]))


def _stolt(b: Array, cutoffs: np.ndarray) -> Array:
    """In a constant medium (1) is a Fourier transform over kz, so read B at even steps of kz."""
    samples, size = len(b), len(cutoffs)
    steps = int(DEPTH_PERIOD * samples / 2)
    over_depth = Frequencies(np.arange(1, steps + 1), 2 * steps + 1, size)
    kz = over_depth.omega.astype(b.dtype)[:, None]
    squares = (cutoffs**2).astype(b.dtype)

    def one_shot(row: tuple[Array, Array]) -> Array:
        traces, shot_square = row
        # qs + qg = 2 kz and qs^2 - qg^2 = cutoff_g^2 - cutoff_s^2 give qs, qg = kz +- lean.
        lean = (squares - shot_square) / (4 * kz)
        omega = jnp.sqrt((kz + lean) ** 2 + shot_square)
        exists = (jnp.abs(lean) < kz) & (omega < np.pi)
        spectra = _spectra_at(traces, jnp.where(exists, omega, 0))
        return over_depth.traces(Parts.of(spectra * exists), samples)

    return jax.lax.map(jax.checkpoint(one_shot), (b.swapaxes(0, 1), squares)).swapaxes(0, 1)


def _spectra_at(traces: Array, omega: Array) -> Array:
    """Each of the `traces` `[time, wave]` at its own frequencies `omega` `[step, wave]`."""
    samples, size = traces.shape
    half = TAPS // 2
    bins = np.arange(-half, samples + half + 1)  # of a transform two records long
    # A record centred on time zero has the smoothest spectrum. That advance is `i^bin`.
    advance = (1j**bins).astype(jnp.result_type(traces, 1j))[:, None]
    centred = Frequencies(bins, 2 * samples, size).spectra(traces).joined() * advance

    place = omega * (samples / np.pi)  # in bins
    below = jnp.floor(place)
    taps = np.arange(1 - half, half + 1)[:, None, None]
    gaps = place - below - taps.astype(traces.dtype)
    weights = jnp.sinc(gaps) * (1 - (gaps / half) ** 2) ** SINC_WINDOW
    neighbours = centred[below.astype(int) + taps + half, np.arange(size)]
    read = ratio(jnp.sum(weights * neighbours, 0), weights.sum(0))
    return read * jnp.exp(-0.5j * np.pi * place)  # undoes the advance


def _phase_shift(b: Array, waves: Waves) -> Array:
    """In a varying medium: `image(z) = sum over w of B exp(+i phase) dkz/dw`, a depth at a time.

    The last factor, the mean of the two waves' secants, makes this the inverse of (1).
    """
    samples, size = len(b), len(waves.cutoffs)
    # All the frequencies, not only those predicted: a sharp edge would ring in depth.
    band = Frequencies(np.arange(samples + 1), 2 * samples, size)
    weights = inverse_weights(band.period, band.indices).astype(b.dtype)
    spectra = band.spectra(b).joined() * weights[:, None, None]
    down, secants = _descend(jnp.asarray(band.omega, b.dtype), waves, size)

    def one_depth(row: tuple[Array, Array]) -> Array:
        up, secant = row[0].conj(), row[1]
        slope = (secant[:, :, None] + secant[:, None, :]) / 2
        return jnp.sum((spectra * up[:, :, None] * up[:, None, :]).real * slope, 0)

    return jax.lax.map(jax.checkpoint(one_depth), (down.swapaxes(0, 1), secants.swapaxes(0, 1)))


def _descend(omega: Array, waves: Waves, size: int) -> tuple[Array, Array]:
    """`[frequency, depth, wave]`: `exp(-i/2 integral of q)`, faded where it turns; and `w / q`."""
    assert waves.speeds is not None
    cutoffs = np.outer(waves.speeds, waves.cutoffs[:size]).astype(omega.dtype)
    omega = omega[:, None, None]
    cosines = jnp.sqrt(jnp.maximum(1 - (cutoffs / jnp.maximum(omega, 1e-6)) ** 2, 0))
    secants = 1 / jnp.maximum(cosines, LEAST_COSINE)
    phase = omega * (jnp.cumsum(cosines, 1) - cosines) / 2
    ray_time = jnp.cumsum(secants, 1) / len(waves.speeds)
    early, late = LATEST_RAY
    fade = ramp(jax.lax.cummin(cosines, 1) / TURNING) * ramp((late - ray_time) / (late - early))
    return fade * jnp.exp(-1j * phase), secants
