"""Shots and receivers placed along a 2D line, from their map coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from issjax.errors import InputError
from issjax.maps import main_direction

_REMEDY = "process one line at a time, or each gather alone with --mode 1.5d"


@dataclass(frozen=True)
class LinePositions:
    """Metres along the line, from its first station. Dead traces' positions mean nothing."""

    sources: np.ndarray
    receivers: np.ndarray
    spacing: float  # between neighbouring receivers of a shot
    shot_spacing: float

    def distances_from(self, place: float) -> np.ndarray:
        """How far each trace's farther end lies from `place`."""
        return np.maximum(np.abs(self.sources - place), np.abs(self.receivers - place))


def place_on_line(positions: np.ndarray | None, live: np.ndarray) -> LinePositions:
    """Measure distance along a smooth curve through the stations, which may bend gently.

    `positions` are a `Survey`'s: sources and receivers on the map, if it has them.
    """
    count = 0 if positions is None else len(np.unique(positions[0, live]))
    if positions is None or count == 1:
        raise InputError(
            "a 2D line needs several shots with coordinates, and sx, sy, gx and gy give "
            f"{count or 'none'}; fill those words, or process each gather alone with --mode 1.5d"
        )
    shots = np.unique(positions[0, live], return_inverse=True)[1]
    stations = np.unique(positions[:, live])
    centre = stations.mean()
    direction = main_direction(stations - centre)
    stations, points = (stations - centre) / direction, (positions - centre) / direction
    degree = min(3, len(np.unique(stations.real.round(3))) // 4)
    curve = Polynomial.fit(stations.real, stations.imag, degree)
    x = np.linspace(stations.real.min(), stations.real.max(), 1000)
    arc = np.cumsum(np.abs(np.diff(x + 1j * curve(x))))
    sources, receivers = np.interp(points.real, x, np.r_[0, arc])

    order = np.lexsort((receivers[live], shots))
    spacing = usual_step(np.diff(receivers[live][order])[np.diff(shots[order]) == 0])
    distances = np.abs(points[1] - points[0])[live]
    stray = np.abs(stations.imag - curve(stations.real)).max()
    allowed = max(spacing, 0.05 * distances.max())
    if stray > allowed:
        raise InputError(
            f"this is not a 2D line: stations lie up to {stray:.4g} m off a smooth curve, and "
            f"{allowed:.4g} m is allowed; {_REMEDY}"
        )
    if not spacing:
        raise InputError(
            f"each of the {shots.max() + 1} source positions has one receiver position, and a 2D "
            "line needs shot gathers; process a stack with --mode 1d"
        )
    stretch = (np.abs(receivers - sources)[live] - distances).max()
    if stretch > max(spacing / 2, 0.02 * distances.max()):
        raise InputError(
            f"the line bends too much for 2D: offsets along it are up to {stretch:.4g} m longer "
            f"than the straight ones; {_REMEDY}"
        )
    shot_spacing = usual_step(np.diff(np.unique(sources[live])))
    return LinePositions(sources, receivers, spacing, shot_spacing)


def usual_step(steps: np.ndarray) -> float:
    """The usual step, averaged so that rounded coordinates (12, 13, 12, ...) give 12.5."""
    steps = steps[steps > 1e-3 * steps.max(initial=0)]
    if not steps.size:
        return 0.0
    usual = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps / usual - 1) < 0.45].mean())
