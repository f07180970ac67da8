"""A well log in two-way time: from its sonic, calibrated by check shots if there are any.

    t(z) = 2 integral of dz / v  +  drift(z)

Here z is the vertical depth. The drift is a check shot's time less the sonic's, and is
interpolated between check shots, so that they set the trend and the sonic the detail.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, median_filter

from issjax.errors import InputError

ROUGHNESS_ROWS, PADDING_ROUGHNESS = 101, 0.1
SPIKE_ROWS = 5
GAP_STEPS = 10
"""Rows further apart than so many of the usual steps have a gap between them."""
GAP_DOUBT = 10
"""How many times faster than elsewhere the drift may grow in a gap."""
PICK_SMOOTHING = 0.01
"""In seconds. Over less, the drift is the check shots' picking error."""
MOST_DRIFT = 1.5
"""The factor by which check shots and sonic may differ in the time that the log spans."""
SHORTEST_COMPARED = 0.1
"""Seconds of log that check shots must span for that to be judged."""


@dataclass(frozen=True, eq=False)
class TimedLog:
    """Arrays have a value for each row of the log, from the top down."""

    depth: np.ndarray
    """Along the hole."""
    vertical_depth: np.ndarray
    impedance: np.ndarray
    """ln Z."""
    times: np.ndarray
    """Two-way, in seconds: from the seismic datum if `is_calibrated`, or else from the top row."""
    after_gap: np.ndarray
    """Whether a gap lies between a row and the one above."""
    is_calibrated: bool = False

    @classmethod
    def of(cls, log: np.ndarray, checkshots: np.ndarray | None = None) -> "TimedLog":
        """The log without its spikes and padded ends.

        Args:
            log: rows of depth, velocity and density, and of vertical depth if the hole deviates.
            checkshots: rows of depth and two-way time.
        """
        log = log[_unpadded(log[:, 1])]
        depth = log[:, 0]
        vertical = np.maximum.accumulate(log[:, 3]) if log.shape[1] > 3 else depth
        velocity, density = (median_filter(x, SPIKE_ROWS) for x in log.T[1:3])
        times = cumulative_trapezoid(2 / velocity, vertical, initial=0)
        steps = np.diff(depth)
        after_gap = np.r_[False, steps > GAP_STEPS * np.median(steps)]
        timed = cls(depth, vertical, np.log(velocity * density), times, after_gap)
        return timed if checkshots is None else timed._calibrated(checkshots)

    @property
    def gaps(self) -> np.ndarray:
        """Rows of the depths at the top and the bottom of each gap."""
        below = np.flatnonzero(self.after_gap)
        return np.column_stack([self.depth[below - 1], self.depth[below]])

    def sampled(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean ln Z in each `step` of time from the top, and the share of it that is no gap."""
        times = self.times - self.times[0]
        edges = np.arange(0, times[-1], step)
        total = cumulative_trapezoid(self.impedance, times, initial=0)
        measured = np.cumsum(np.diff(times, prepend=0) * ~self.after_gap)
        impedance, share = (np.diff(np.interp(edges, times, x)) / step for x in (total, measured))
        # A step across a gap would be a reflection that nobody measured.
        centres = edges[:-1] + step / 2
        return np.where(share > 0, impedance, np.interp(centres, times, self.impedance)), share

    def _calibrated(self, checkshots: np.ndarray) -> "TimedLog":
        depths, times = self._within(checkshots)
        sonic = np.interp(depths, self.depth, self.times)
        _require_agreement(np.ptp(times), np.ptp(sonic), depths)
        doubt = np.cumsum(np.diff(self.times, prepend=0) * np.where(self.after_gap, GAP_DOUBT, 1))
        drift = np.interp(doubt, np.interp(depths, self.depth, doubt), times - sonic)
        usual_step = np.median(np.diff(self.times)) or PICK_SMOOTHING
        rows = min(PICK_SMOOTHING / usual_step, len(drift))
        runs = np.split(drift, np.flatnonzero(self.after_gap))
        drift = np.concatenate([gaussian_filter1d(x, rows, mode="nearest") for x in runs])
        return replace(self, times=np.maximum.accumulate(self.times + drift), is_calibrated=True)

    def _within(self, checkshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The check shots' depths and times within the log, and at those of its ends they span."""
        depths, which = np.unique(checkshots[:, 0], return_inverse=True)
        times = np.bincount(which, checkshots[:, 1]) / np.bincount(which)  # levels are repeated
        top, bottom = self.depth[[0, -1]]
        if depths[-1] < top or depths[0] > bottom:
            raise InputError(
                f"the check shots lie from {depths[0]:g} to {depths[-1]:g} m, and the sonic from "
                f"{top:g} to {bottom:g} m; they must overlap, so check the units of both"
            )
        within = depths[(top <= depths) & (depths <= bottom)]
        if len(within) < 2:
            within = np.unique(depths.clip(top, bottom))
        return within, np.interp(within, depths, times)


def _unpadded(velocity: np.ndarray) -> slice:
    """Logs are often padded at their ends with a constant or a line, which no rock gives."""
    curvature = np.abs(np.gradient(np.gradient(np.log(velocity))))
    roughness = median_filter(curvature, ROUGHNESS_ROWS)
    measured = np.flatnonzero(roughness >= PADDING_ROUGHNESS * np.median(roughness))
    return slice(measured[0], measured[-1] + 2)


def _require_agreement(shots: float, sonic: float, depths: np.ndarray) -> None:
    if sonic > SHORTEST_COMPARED and not 1 / MOST_DRIFT < shots / sonic < MOST_DRIFT:
        raise InputError(
            f"from {depths[0]:g} to {depths[-1]:g} m the check shots take {shots:.3g} s of "
            f"two-way time, and the sonic {sonic:.3g} s; check their units, and head a column of "
            "one-way times OWT"
        )
