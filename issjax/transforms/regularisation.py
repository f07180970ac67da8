"""From a field spread to regular offsets: gaps, dead traces and near offsets are filled."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import einsum, matmul, peak
from issjax.transforms.band import Band
from issjax.transforms.interpolation import interpolate
from issjax.transforms.spread import Spread

TRIALS = np.linspace(0.05, 1.1, 22)
"""Trial moveouts of the nearest traces, as `(c0 / velocity)^2`."""
PROBES = 5
SELECTIVITY = 60


def regularise(
    data: Float[Array, "trace time"], offsets: Float[Array, " trace"], spread: Spread, band: Band
) -> tuple[Float[Array, "grid time"], Float[Array, ""]]:
    """The gather at the spread's offsets, and the farthest live offset.

    Each new trace blends the live traces either side of it, moved along the top layer's
    hyperbolas. Inside the nearest trace there is no second side to cancel that guess's error,
    so the moveout is measured there.
    """
    live = jnp.any(data != 0, -1)
    # Distances are in samples of travel through the top layer.
    unit = spread.c0 * band.dt
    distance = jnp.abs(offsets) / unit
    wanted = jnp.asarray(spread.offsets / unit, data.dtype)
    same = (jnp.abs(distance[:, None] - distance) < 0.1 * wanted[1]) & live
    # Traces at one distance, as on a split spread, are averaged.
    data = matmul(same.astype(data.dtype), data) / jnp.maximum(same.sum(1, keepdims=True), 1)

    order = jnp.argsort(jnp.where(live, distance, jnp.inf))
    last = jnp.maximum(live.sum() - 1, 0)
    order = order[jnp.minimum(jnp.arange(len(order)), last)]
    known = distance[order]

    reach = jnp.maximum(0.8 * known[0], 2 * PROBES * wanted[1])
    probes = jnp.searchsorted(known, known[0] + reach * np.linspace(0, 1, PROBES, dtype=data.dtype))
    probes = jnp.minimum(probes, last)
    measured = _near_moveout(data[order[probes]], known[probes], 2 / (band.high * band.dt))

    after = jnp.searchsorted(known, wanted)
    sides = jnp.clip(jnp.stack([after - 1, after]), 0, last)
    near, far = known[sides]
    share = jnp.clip((wanted - near) / jnp.where(far > near, far - near, 1), 0, 1)
    moveout = jnp.where(wanted[:, None] < known[0], measured, 1)
    moveout = moveout * ((known[sides] - wanted) * (known[sides] + wanted))[..., None]
    sources = moved_out(data[order[sides]], moveout, 1.0 if spread.source == "point" else 0.5)
    return sources[0] + share[:, None] * (sources[1] - sources[0]), known[last] * unit


def moved_out(traces: Array, moveout: Array, spreading: float) -> Array:
    """`traces` read at `sqrt(t^2 + moveout)`, for amplitudes that fall as `t^-spreading`."""
    times = jnp.arange(traces.shape[-1], dtype=traces.dtype)
    at = jnp.sqrt(jnp.maximum(times**2 + moveout, 1e-6))
    return interpolate(traces, at, 6) * jnp.minimum(((at + 1) / (times + 1)) ** spreading, 2)


def _near_moveout(traces: Array, distances: Array, width: float) -> Array:
    """A velocity analysis whose picks are soft, so that it has a gradient. `width` is samples."""
    n = traces.shape[-1]
    trials = jnp.asarray(TRIALS, traces.dtype)
    copies = jnp.broadcast_to(traces / peak(traces), (len(trials), *traces.shape))
    flat = moved_out(copies, (trials[:, None] * distances**2)[..., None], 0.5)

    blur = np.exp(-2 * (np.pi * width * np.fft.rfftfreq(2 * n)) ** 2).astype(traces.dtype)
    powers = jnp.stack([flat.mean(1) ** 2, (flat**2).mean(1)])
    stacked, total = jnp.fft.irfft(jnp.fft.rfft(powers, 2 * n) * blur)[..., :n]
    semblance = stacked / (total + 1e-5 * jnp.mean(total) + 1e-7)
    return einsum("v,vt->t", trials, jax.nn.softmax(SELECTIVITY * semblance, axis=0))
