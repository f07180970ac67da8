"""Pseudo-depth on a line: migration at the reference velocity, and the way back to a frequency.

Depth is counted in samples of vertical two-way time, so a reflection at depth z has the phase
`exp(-i kz z)`, where `kz = (qs + qg) / 2` and `q = sqrt(omega^2 - cutoff^2)`.
"""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import ratio, resize
from issjax.counting import round_up
from issjax.series.matrices import Frequencies, Parts

TAPS = 8
"""Length of the windowed sinc that reads a twice oversampled spectrum between its samples."""


def migrate(
    b: Float[Array, "time wave wave"], cutoffs: np.ndarray
) -> Float[Array, "time wave wave"]:
    """The papers' `b1(ks, kg, z)`: each spectrum, read at even steps of kz, taken to depth."""
    n, period = len(b), 2 * len(b)
    # Room for the tails above depth zero, which would otherwise wrap round to the bottom.
    depths = Frequencies(np.arange(1, 5 * n // 8 + 1), 2 * (5 * n // 8) + 1, len(cutoffs))
    kz = depths.omega.astype(b.dtype)[:, None]
    squares = (cutoffs**2).astype(b.dtype)
    # A record centred on time zero has the smoothest spectrum.
    bins = np.arange(-TAPS // 2, n + TAPS // 2 + 1)
    centring = (1j**bins).astype(jnp.result_type(b, 1j))[:, None]
    taps = np.arange(1 - TAPS // 2, TAPS // 2 + 1)[:, None, None]

    def shot(row: tuple[Array, Array]) -> Array:
        traces, square = row
        spectra = Frequencies(bins, period, len(cutoffs)).spectra(traces).joined() * centring
        lean = (squares - square) / (4 * kz)
        omega = jnp.sqrt((kz + lean) ** 2 + square)
        exists = (jnp.abs(lean) < kz) & (omega < np.pi)
        at = jnp.where(exists, omega, 0) * (n / np.pi)
        below = jnp.floor(at)
        gaps = at - below - taps.astype(b.dtype)
        weights = jnp.sinc(gaps) * (1 - (2 * gaps / TAPS) ** 2) ** 2.5
        near = spectra[below.astype(int) + taps + TAPS // 2, np.arange(len(cutoffs))]
        read = ratio(jnp.sum(weights * near, 0), weights.sum(0)) * jnp.exp(-0.5j * np.pi * at)
        return depths.traces(Parts.of(read * exists), n)

    rows = jax.lax.map(jax.checkpoint(shot), (b.swapaxes(0, 1), squares))
    return rows.swapaxes(0, 1)


def in_slabs(image: Array, thickness: int) -> list[Array]:
    """`[slab, ...]` for each of the `thickness` depths within a slab."""
    padded = resize(image, round_up(len(image), thickness), axis=0)
    return [padded[depth::thickness] for depth in range(thickness)]


def one_way_phases(q: Float[Array, "frequency wave"], depths: np.ndarray) -> Parts:
    """`exp(-i q z / 2)` as `[frequency, depth, wave]`.

    Make them before looping over frequencies: inside, XLA would evaluate a sine for every
    entry of every matrix that they multiply.
    """
    return Parts.of(jnp.exp(-0.5j * q[:, None] * depths.astype(q.dtype)[:, None]))


def reflections(slabs: list[Array], within: Parts, tops: Parts) -> Parts:
    """What each slab reflects at one frequency, given the phases within a slab and down to each."""
    sums = Parts(*(reduce(jnp.add, map(jnp.multiply, slabs, part)) for part in _two_way(within)))
    return sums.times(_two_way(tops))


def _two_way(one_way: Parts) -> Parts:
    return one_way.at(np.s_[:, :, None]).times(one_way.at(np.s_[:, None]))
