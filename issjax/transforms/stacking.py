"""A stack as a weighted sum of plane waves.

A plane wave of slowness p meets the reflector of vertical time t at the intercept time

    tau_p(t) = integral of sqrt(1 - p^2 v^2) dt,

with v the interval velocity. NMO reads it there, and stacking sums over p with the weights
w_p(t), the share of the live offsets or angles whose rays have that slowness. Primaries line up.
Multiples have travelled in slower rock, so they come later for each p, and sum to less.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import ramp

RAYS = 32
"""Offsets or angles that stand for those of the stack."""
MUTE_TAPER = 0.4
"""Width of the mute's taper, as a share of the stretch at which it is centred."""
GRAZING_COSINE = 0.28
"""Steeper rays are held at this cosine, about 74 degrees, so that no table has a singularity."""
SLOWEST_LAYER = 0.5
"""Floor on an interval velocity against the RMS velocity, since rough picks can give none."""
PEAK_POWER = 8
"""Of the mean over time that stands, smoothly, for the largest slowness."""


class Fan(NamedTuple):
    """The plane waves of a stack."""

    slownesses: Float[Array, " wave"]
    intercepts: Float[Array, "wave time"]
    """tau_p(t), in seconds since the first sample."""
    weights: Float[Array, "wave time"]
    """w_p(t), which sum to 1 at each time."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Stacking:
    """How a stack was made. A pytree; with neither offsets nor angles it is normal incidence."""

    velocity: Any
    """Rows of two-way time and RMS velocity: linear between them, and level beyond."""
    offsets: Any
    """Nearest and farthest, in metres."""
    stretch_mute: Any
    angles: Any
    """Least and greatest angle of incidence, in degrees."""
    start: Any
    """Time of the first sample, in seconds."""
    waves: int = field(metadata={"static": True})

    def rms_velocity(self, times: Any) -> Array:
        """At `times` since the first sample."""
        return jnp.interp(self.start + times, *self.velocity.T)

    def interval_velocity(self, step: float, samples: int) -> Array:
        """Dix's equation, `v^2 = d(t v_rms^2) / dt`, across each sample."""
        edges = step * (np.arange(samples + 1) - 0.5)
        rms = self.rms_velocity(edges)
        middle = (rms[1:] + rms[:-1]) / 2
        times = self.start + step * np.arange(samples)
        squared = 1 + 2 * times * jnp.diff(rms) / (step * middle)
        return middle * jnp.sqrt(_above(squared, SLOWEST_LAYER**2))

    def fan(self, step: float, samples: int) -> Fan:
        """The plane waves, on a time axis of `samples` that are `step` seconds apart."""
        times = step * np.arange(samples)
        if self.offsets is None and self.angles is None:
            return Fan(jnp.zeros(1), jnp.asarray(times[None]), jnp.ones((1, samples)))
        velocity = self.interval_velocity(step, samples)
        rays, shares = self._offset_rays(times) if self.angles is None else self._rays(velocity)
        spacing = _largest_slowness(rays, shares) / (self.waves - 0.5)
        slownesses = spacing * (np.arange(self.waves) + 0.5)
        # Summing the small lead over the vertical time keeps single precision's digits.
        lead = step * (1 - cosine((slownesses[:, None] * velocity) ** 2))
        intercepts = times - (jnp.cumsum(lead, 1) - (lead + lead[:, :1]) / 2)
        return Fan(slownesses, intercepts, _weights(rays / spacing, shares, self.waves))

    def _offset_rays(self, times: np.ndarray) -> tuple[Array, Array]:
        """[ray, time]: the slowness `x / (v_rms^2 t_x)` of each offset, and its share."""
        rms = self.rms_velocity(times)
        vertical = jnp.maximum(self.start + times, times[1])
        moveout = _spread_over(self.offsets) / rms
        arrival = jnp.sqrt(vertical**2 + moveout**2)
        stretch = arrival / vertical - 1
        live = ramp(0.5 + (1 - stretch / self.stretch_mute) / MUTE_TAPER)
        live = live.at[0].add(1e-3)  # where all are muted, the nearest stands in
        sine = moveout / arrival
        steepest = jnp.sqrt(1 - (1 + self.stretch_mute * (1 + MUTE_TAPER / 2)) ** -2)
        return jnp.minimum(sine, steepest) / rms, live / live.sum(0)

    def _rays(self, velocity: Array) -> tuple[Array, Array]:
        """[ray, time]: the slowness `sin(angle) / v` of each angle, and its share."""
        rays = jnp.sin(jnp.radians(_spread_over(self.angles))) / velocity
        return rays, jnp.full_like(rays, 1 / RAYS)


def cosine(sine_squared: Array) -> Array:
    """`sqrt(1 - sine^2)`, levelling off smoothly at `GRAZING_COSINE`."""
    return jnp.sqrt(_above(1 - sine_squared, GRAZING_COSINE**2))


def _above(values: Array, floor: float) -> Array:
    """The greater of `values` and `floor`, with the corner rounded over `floor` either side."""
    excess = values - floor
    within = jnp.clip(excess + floor, 0, 2 * floor)
    return floor + within**2 / (4 * floor) + jnp.maximum(excess - floor, 0)


def _spread_over(limits: Array) -> Array:
    """[ray, 1]: the middles of equal parts of a range."""
    return limits[0] + (limits[1] - limits[0]) * (np.arange(RAYS)[:, None] + 0.5) / RAYS


def _largest_slowness(rays: Array, shares: Array) -> Array:
    """Nearly the largest that is stacked at any time."""
    rays = 1e4 * rays  # near 1, so that its powers stay in range
    mean = jnp.sum(shares * rays, 0)
    variance = jnp.sum(shares * (rays - mean) ** 2, 0)
    far_end = mean + jnp.sqrt(3 * variance + 1e-6)  # of an even spread
    return 1e-4 * jnp.mean(far_end**PEAK_POWER) ** (1 / PEAK_POWER)


def _weights(rays: Array, shares: Array, waves: int) -> Array:
    """[wave, time]: `shares` dealt out by cubic interpolation to the waves at 0.5, 1.5, ...

    Linear interpolation would dull the multiples once more. A response is even in slowness, and
    past the last wave it is taken to run on in a straight line.
    """
    nodes = np.arange(-2, waves + 2)
    distance = jnp.abs(jnp.minimum(rays, waves) - 0.5 - nodes[:, None, None])
    near = (1.5 * distance - 2.5) * distance**2 + 1
    far = ((2.5 - 0.5 * distance) * distance - 4) * distance + 2
    dealt = jnp.sum(shares * jnp.where(distance < 1, near, far * (distance < 2)), 1)
    inner = dealt[2:-2].at[:2].add(dealt[1::-1])
    return inner.at[-1].add(2 * dealt[-2] + 3 * dealt[-1]).at[-2].add(-dealt[-2] - 2 * dealt[-1])
