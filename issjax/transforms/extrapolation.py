"""Carrying events on where a gather has no data: under its outer mute, and past its last trace.

An event that is cut off leaves a false straight event in tau-p, from which the series would
predict multiples. So unknown samples are filled, one trace after another, by moving the trace
before along each event's own hyperbola `t^2 = t0^2 + m x^2`. With x in samples of travel through
the top layer, the moveout m is `(c0 / velocity)^2`. It is learnt wherever the data are known.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import peak, ramp
from issjax.sharding import varying_like
from issjax.transforms.band import Band
from issjax.transforms.interpolation import interpolate
from issjax.transforms.regularisation import blurred, nearest_first
from issjax.transforms.spread import Spread

MUTE_TAPER, MUTE_EDGE = 3.0, 4.0
"""Periods of the band's top: those after a mute that may be tapered, and those over which the
data then take over."""
EVENT_WIDTH = 1.1
"""Periods of the band's top over which an event is moved as one piece."""
MEMORY = 1.0
"""Wavelengths at the band's top over which a moveout is learnt."""
STEEPEST_MOVEOUT = 1.1
QUIET = 1e-4
"""Local energy, against a trace's mean, under which there is no event to follow."""
CUTTING = 0.05, 0.15
"""How much louder a mute's edge is than on the nearest trace, against the trace's peak: where it
spares every event, and where it surely cuts one."""
WARNING = 12.0
"""Wavelengths at the band's top. An event nears the mute so far before it is cut."""


def unmuted(data: Float[Array, "trace time"], band: Band) -> Float[Array, "trace time"]:
    """Weights that rise from 0 to 1 after each trace's leading zeros."""
    return _after(jnp.argmax(data != 0, -1).astype(data.dtype), band)


def known_samples(
    data: Float[Array, "trace time"], offsets: Float[Array, " trace"], spread: Spread, band: Band
) -> Float[Array, "grid time"]:
    """1 where the spread's traces rest on recorded samples; 0 under the mute and past the end."""
    order = nearest_first(data, offsets)
    distances = jnp.abs(offsets)[order]
    mutes = jnp.argmax(data != 0, -1)[order].astype(data.dtype)
    wanted = jnp.asarray(spread.offsets, data.dtype)
    # Traces filled in before the nearest have their events earlier than its mute.
    mutes = jnp.interp(wanted, distances, mutes, left=0)
    # A mute above the first arrival hides nothing, and the data just below it are sound.
    watched = distances <= wanted[:, None] + WARNING * spread.c0 / band.high
    cutting = jnp.max(watched * _cuts(data[order], band), 1, keepdims=True)
    known = 1 - cutting * (1 - _after(mutes.at[0].set(0), band))
    recorded = wanted <= distances[-1] + 0.5 * wanted[1]
    return known * recorded[:, None]


def _cuts(data: Array, band: Band) -> Array:
    """For traces in order of distance, 1 where an event has run into the mute, else 0."""
    mutes = jnp.argmax(data != 0, -1)[:, None]
    periods = (np.arange(band.samples) - mutes) * band.dt * band.high
    amplitude = (mutes > 0) * jnp.abs(jax.lax.stop_gradient(data)) / peak(data, -1)
    # A hard mute shows at once, and a tapered one further down.
    edges = jnp.stack([jnp.max(amplitude * (periods < x), -1) for x in (1, MUTE_TAPER)])
    louder = jnp.max(edges - edges[:, :1], 0)
    spares, cuts = CUTTING
    return ramp((louder - spares) / (cuts - spares))


def _after(mutes: Array, band: Band) -> Array:
    times = jnp.arange(band.samples, dtype=mutes.dtype)
    rising = ramp(((times - mutes[:, None]) * band.dt * band.high - MUTE_TAPER) / MUTE_EDGE)
    return jnp.where(mutes[:, None] > 0, rising, 1)


def continue_events(
    traces: Float[Array, "grid time"], known: Float[Array, "grid time"], spread: Spread, band: Band
) -> Float[Array, "grid time"]:
    """`traces` where `known` is 1, and their events carried outward where it is 0."""
    unit = peak(traces)
    distances = spread.offsets / (spread.c0 * band.dt)
    period = 1 / (band.high * band.dt)
    learning = min(distances[1] / (MEMORY * period), 0.5)
    times = jnp.arange(band.samples, dtype=traces.dtype)

    def local_means(values: Array, weights: Array) -> tuple[Array, Array]:
        """Of `values` and of 1, which is less than 1 where there is no event."""
        top, bottom = blurred(jnp.stack([values, weights]), EVENT_WIDTH * period)
        floored = bottom + QUIET * bottom.mean() + 1e-12
        return top / floored, bottom / floored

    def next_trace(before: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, Array]:
        previous, moveout = before
        recorded, weight, squares = row  # squares is this trace's x^2 less the last one's
        delay = times - jnp.sqrt(jnp.maximum(times**2 - moveout * squares, 1e-6))
        # A hyperbola for each sample would squeeze the wavelet; one delay an event does not.
        energy = previous**2 + QUIET * jnp.mean(previous**2)
        shared, share = local_means(energy * delay, energy)
        delay = shared + (1 - share) * delay
        origin = times - interpolate(delay, jnp.maximum(times - delay, 0), 2)
        origin = jnp.clip(origin, 0, times)
        spreading = ((origin + 1) / (times + 1)) ** spread.spreading
        guess = interpolate(previous, origin, 6) * spreading

        # One least-squares step on the moveout, with d guess / d m = -guess' squares / (2 t).
        slope = -jnp.asarray(jnp.gradient(guess)) * squares / (2 * (times + 1))
        step, _ = local_means(weight * slope * (recorded - guess), slope**2)
        moveout = interpolate(moveout, origin, 2) + learning * step
        trace = guess + weight * (recorded - guess)
        return (trace, jnp.clip(moveout, 0, STEEPEST_MOVEOUT)), trace

    first = traces[0] / unit, jnp.ones_like(times)  # every event starts at the top velocity
    rows = traces[1:] / unit, known[1:], jnp.asarray(np.diff(distances**2), traces.dtype)
    _, filled = jax.lax.scan(next_trace, varying_like(first, rows), rows)
    return jnp.concatenate([traces[:1], unit * filled])
