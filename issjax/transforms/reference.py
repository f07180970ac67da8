"""A reference medium whose velocity varies smoothly with depth, and the rays through it.

In such a medium a plane wave of slowness p gathers the intercept time

    tau(p, z) = 2 * integral from 0 to z of sqrt(1 / c^2 - p^2),

so pseudo-depth's phase `2 q z` becomes `w tau(k / w, z)`. The wave turns back where `p c = 1`.
Everything here is NumPy, since a reference fixes tables and is never traced.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from issjax.arrays import is_concrete
from issjax.errors import InputError

SURFACE_MISMATCH = 0.2
"""How far the velocity at depth 0 may stray from `c0` before a wrong unit is likelier."""
LEAST_INTERVAL_VELOCITY = 0.5
"""Against the RMS velocity. Dix's formula can go imaginary on rough picks."""
DIX_STEPS = 256
SUBSTEPS = 64
"""Steps between a reference's own depths, over which vertical time is integrated."""


class Rays(NamedTuple):
    """Plane waves reflected at each of some vertical times, `[..., time]`."""

    intercept: np.ndarray
    """Two-way intercept time in seconds. It stops growing where the wave has turned."""
    offset: np.ndarray
    """Metres from the source at which the reflection comes up; infinite once it has turned."""
    sine: np.ndarray
    """Of the flattest angle from the vertical so far: 1 or more once the wave has turned."""


@dataclass(frozen=True)
class Reference:
    """Velocities in m/s at depths in m: linear between them, and constant beyond.

    It can be hashed, so it may be a static argument of a jitted function.

    >>> medium = Reference.checked(([0, 1000], [1500, 2500]), c0=1500)
    >>> round(float(medium.vertical_time(1000)), 3)  # 2 ln(2500 / 1500) / (1 per second)
    1.022
    """

    depths: tuple[float, ...]
    velocities: tuple[float, ...]

    @classmethod
    def checked(cls, reference: Any, c0: float) -> "Reference":
        """From a user's `(depths, velocities)`, which must start near the velocity `c0`."""
        if isinstance(reference, Reference):
            reference = reference.depths, reference.velocities
        depths, velocities = _as_table(reference)
        if depths[0] < 0 or (np.diff(depths) < 0).any():
            raise InputError(
                "the reference's depths must start at 0 m or more and never decrease; "
                f"they run from {depths[0]:g} to {depths[-1]:g} m. Give (depths, velocities)"
            )
        if velocities.min() <= 0:
            raise InputError(
                f"the reference's velocities must be positive, not {velocities.min():g} m/s; "
                "give (depths, velocities)"
            )
        if abs(velocities[0] / c0 - 1) > SURFACE_MISMATCH:
            raise InputError(
                f"the reference starts at {velocities[0]:g} m/s, but c0 is {c0:g} m/s; both are "
                "the velocity at the sources and receivers, in metres a second"
            )
        return cls(tuple(depths.tolist()), tuple(velocities.tolist()))

    @classmethod
    def from_rms(cls, times: Any, velocities: Any) -> "Reference":
        """From RMS velocities at two-way times in seconds, linear between them, by Dix's formula.

        >>> medium = Reference.from_rms([0.4, 1.0], [1500, 1800])
        >>> medium.rms_velocity(np.array([0.4, 1.0])).round(-1).tolist()
        [1500.0, 1800.0]
        """
        edges = np.linspace(0, max(np.max(times), 1e-9), DIX_STEPS + 1)
        rms = np.interp(edges, times, velocities)
        squares = np.diff(rms**2 * edges) / np.diff(edges)
        interval = np.sqrt(np.maximum(squares, (LEAST_INTERVAL_VELOCITY * rms[1:]) ** 2))
        thicknesses = interval * np.diff(edges) / 2
        middles = np.cumsum(thicknesses) - thicknesses / 2
        return cls(tuple(middles.tolist()), tuple(interval.tolist()))

    def differs_from(self, c0: float) -> bool:
        return set(self.velocities) != {c0}

    def velocity(self, depths: Any) -> np.ndarray:
        return np.asarray(np.interp(depths, self.depths, self.velocities))

    def vertical_time(self, depths: Any) -> np.ndarray:
        """Two-way time in seconds straight down to `depths`."""
        nodes, times = self._times_at_nodes()
        beyond = np.maximum(np.asarray(depths, float) - nodes[-1], 0)
        return np.asarray(np.interp(depths, nodes, times) + 2 * beyond / self.velocities[-1])

    def depth(self, times: Any) -> np.ndarray:
        """The inverse of `vertical_time`."""
        nodes, node_times = self._times_at_nodes()
        beyond = np.maximum(np.asarray(times, float) - node_times[-1], 0)
        return np.asarray(np.interp(times, node_times, nodes) + beyond * self.velocities[-1] / 2)

    def interval_velocity(self, times: np.ndarray) -> np.ndarray:
        """The velocity in the step above each of the increasing vertical `times`."""
        middles = times - np.diff(times, prepend=0) / 2
        return self.velocity(self.depth(middles))

    def rms_velocity(self, times: np.ndarray) -> np.ndarray:
        """At increasing vertical `times`: the moveout velocity of near offsets."""
        fine = np.linspace(0, max(times[-1], 1e-9), 8 * DIX_STEPS + 1)[1:]
        mean_squares = np.cumsum(self.interval_velocity(fine) ** 2) / np.arange(1, len(fine) + 1)
        return np.sqrt(np.interp(times, fine, mean_squares))

    def rays(self, slownesses: Any, times: np.ndarray) -> Rays:
        """Plane waves of `slownesses` [...] in s/m, down to closely spaced vertical `times`."""
        steps = np.diff(times, prepend=0)
        velocities = self.interval_velocity(times)
        sines = np.abs(np.asarray(slownesses, float))[..., None] * velocities
        flattest = np.maximum.accumulate(sines, -1)
        going_down = flattest < 1
        cosines = np.sqrt(np.where(going_down, 1 - sines**2, 1))
        intercept = np.cumsum(going_down * cosines * steps, -1)
        offset = np.cumsum(velocities * steps * sines / cosines, -1)
        return Rays(intercept, np.where(going_down, offset, np.inf), flattest)

    def _times_at_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Fine depths from 0 to the last one given, and their vertical times."""
        corners = np.append(0.0, self.depths)
        places = np.arange(SUBSTEPS * len(self.depths) + 1) / SUBSTEPS
        nodes = np.interp(places, np.arange(len(corners)), corners)
        steps = 2 * np.diff(nodes) / self.velocity((nodes[1:] + nodes[:-1]) / 2)
        return nodes, np.append(0.0, np.cumsum(steps))


def _as_table(reference: Any) -> np.ndarray:
    """[2, row] finite numbers."""
    if not is_concrete(reference):
        raise InputError("the reference fixes tables and cannot be traced; give plain numbers")
    try:
        table = np.asarray(reference, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or len(table) != 2 or not table.size:
        raise InputError(
            "reference must be (depths, velocities): two lists of one length, in metres and "
            "metres a second"
        )
    if not np.isfinite(table).all():
        raise InputError("the reference holds NaN or infinite values; leave those rows out")
    return table
