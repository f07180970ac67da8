"""From a field spread to regular offsets: gaps, dead traces and near offsets are filled.

Distances here are in samples of travel through the top layer, so that a reflection follows
`t^2 = t0^2 + m x^2` with the moveout `m = (c0 / velocity)^2`.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import VECTOR_LENGTH, einsum, matmul, peak, resize
from issjax.counting import round_up
from issjax.transforms.band import Band
from issjax.transforms.interpolation import interpolate
from issjax.transforms.reference import Reference
from issjax.transforms.spread import Spread

TRIALS = np.linspace(0.05, 1.1, 22)
"""Trial moveouts of the nearest traces."""
PROBES = 5
SELECTIVITY = 60
"""How sharply the velocity analysis prefers the best semblance."""
REFERENCE_DOUBT = 0.1
"""The usual difference between an event's moveout and a reference medium's."""
BELL_REACH = 4
"""Standard deviations, up to which at least a Gaussian is kept."""
SAME_DISTANCE = 0.1
"""Share of the grid's step within which traces are averaged, as on a split spread."""


def regularise(
    data: Float[Array, "trace time"],
    offsets: Float[Array, " trace"],
    spread: Spread,
    band: Band,
    reference: Reference | None = None,
) -> tuple[Float[Array, "grid time"], Float[Array, ""]]:
    """The gather at the spread's offsets, and the farthest live offset.

    Each new trace blends the live traces either side of it, moved along the top layer's
    hyperbolas. Inside the nearest trace there is no second side to cancel that guess's error,
    so the moveout is measured there. A `reference` decides where the traces cannot.
    """
    unit = spread.c0 * band.dt
    distance = jnp.abs(offsets) / unit
    wanted = jnp.asarray(spread.offsets / unit, data.dtype)
    order = nearest_first(data, offsets)
    known = distance[order]
    last = jnp.maximum(jnp.any(data != 0, -1).sum() - 1, 0)
    data = _folded(data, distance, SAME_DISTANCE * wanted[1])

    reach = jnp.maximum(0.8 * known[0], 2 * PROBES * wanted[1])
    probes = jnp.searchsorted(known, known[0] + reach * np.linspace(0, 1, PROBES, dtype=data.dtype))
    probes = jnp.minimum(probes, last)
    expected = _preference(reference, spread.c0, band)
    measured = _near_moveout(data[order[probes]], known[probes], band, expected)

    after = jnp.searchsorted(known, wanted)
    sides = jnp.clip(jnp.stack([after - 1, after]), 0, last)
    near, far = known[sides]
    share = jnp.clip((wanted - near) / jnp.where(far > near, far - near, 1), 0, 1)
    moveout = jnp.where(wanted[:, None] < known[0], measured, 1)
    squares = (known[sides] - wanted) * (known[sides] + wanted)
    inner, outer = moved_out(data[order[sides]], moveout * squares[..., None], spread.spreading)
    return inner + share[:, None] * (outer - inner), known[last] * unit


def nearest_first(data: Float[Array, "trace time"], offsets: Float[Array, " trace"]) -> Array:
    """Indices of the live traces by distance. The farthest is repeated in place of dead ones."""
    live = jnp.any(data != 0, -1)
    order = jnp.argsort(jnp.where(live, jnp.abs(offsets), jnp.inf))
    last = jnp.maximum(live.sum() - 1, 0)
    return order[jnp.minimum(jnp.arange(len(order)), last)]


def moved_out(traces: Array, moveout: Array, spreading: float, points: int = 6) -> Array:
    """`traces` read at `sqrt(t^2 + moveout)`, for amplitudes that fall as `t^-spreading`."""
    times = jnp.arange(traces.shape[-1], dtype=traces.dtype)
    at = jnp.sqrt(jnp.maximum(times**2 + moveout, 1e-6))
    return interpolate(traces, at, points) * jnp.minimum(((at + 1) / (times + 1)) ** spreading, 2)


def blurred(traces: Array, width: float) -> Array:
    """Gaussian smoothing along time, with a standard deviation of `width` samples."""
    samples = traces.shape[-1]
    # In blocks as long as the bell's reach, each is a matrix product of itself and its neighbours.
    block = round_up(min(math.ceil(BELL_REACH * width), samples), VECTOR_LENGTH)
    lags = np.arange(-block, 2 * block)[:, None] - np.arange(block)
    bell = np.exp(-0.5 * (lags / width) ** 2) / (width * math.sqrt(2 * math.pi))
    padded = resize(traces, round_up(samples, block) + 2 * block, start=-block)
    rows = padded.reshape(*traces.shape[:-1], -1, block)
    around = jnp.concatenate([rows[..., :-2, :], rows[..., 1:-1, :], rows[..., 2:, :]], -1)
    return matmul(around, bell.astype(traces.dtype)).reshape(*rows.shape[:-2], -1)[..., :samples]


def _folded(data: Array, distance: Array, tolerance: Array) -> Array:
    """Each trace replaced by the mean of the live ones at its distance."""
    same = (jnp.abs(distance[:, None] - distance) < tolerance) & jnp.any(data != 0, -1)
    return matmul(same.astype(data.dtype), data) / jnp.maximum(same.sum(1, keepdims=True), 1)


def _preference(reference: Reference | None, c0: float, band: Band) -> np.ndarray:
    """[trial, time] logarithm of the probability of each moveout, before the traces are seen."""
    if reference is None:
        return np.zeros((len(TRIALS), 1))
    expected = (c0 / reference.rms_velocity(band.dt * np.arange(band.samples))) ** 2
    return -0.5 * ((TRIALS[:, None] - expected) / REFERENCE_DOUBT) ** 2


def _near_moveout(traces: Array, distances: Array, band: Band, preference: np.ndarray) -> Array:
    """A velocity analysis whose picks are soft, so that it has a gradient."""
    trials = jnp.asarray(TRIALS, traces.dtype)
    copies = jnp.broadcast_to(traces / peak(traces), (len(trials), *traces.shape))
    flat = moved_out(copies, (trials[:, None] * distances**2)[..., None], 0.5, points=4)

    powers = jnp.stack([flat.mean(1) ** 2, (flat**2).mean(1)])
    stacked, total = blurred(powers, 2 / (band.high * band.dt))
    semblance = stacked / (total + 1e-5 * jnp.mean(total) + 1e-7)
    picks = jax.nn.softmax(SELECTIVITY * semblance + preference.astype(traces.dtype), axis=0)
    return einsum("v,vt->t", trials, picks)
