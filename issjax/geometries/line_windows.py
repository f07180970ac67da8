"""Cutting a long line into overlapping windows of stations, each of which owns some shots."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from issjax.geometries.line_positions import LinePositions
from issjax.geometries.panels import Panels, padded

SLACK = 0.1
"""Share of a station by which a position may overshoot the grid without lengthening it."""
WINDOWS_OVERLAPPING = 4


@dataclass(frozen=True, eq=False)
class Window(Panels):
    """Its panels are the shots that it owns, and its other traces fill the grid."""

    stations: np.ndarray
    """Metres along the line. A patch's have two axes, and are complex."""


@dataclass(frozen=True, eq=False)
class LineWindows:
    line: LinePositions
    shots: list[np.ndarray]
    live: np.ndarray
    extents: np.ndarray
    """`[shot, 2]` first and last positions. Wholly dead shots lie at the line's start."""
    overlapping: int = WINDOWS_OVERLAPPING

    @classmethod
    def of(cls, line: LinePositions, shots: list[np.ndarray], live: np.ndarray) -> Self:
        usable = [x[live[x]] for x in shots]
        places = [np.r_[line.sources[x], line.receivers[x]] for x in usable]
        start = min(x.min() for x in places if x.size)
        extents = [(x.min(), x.max()) if x.size else (start, start) for x in places]
        return cls(line, shots, live, np.array(extents))

    @property
    def usual_aperture(self) -> float:
        """Two spreads, or the whole line if that is little longer."""
        spread = np.ptp(self.extents, axis=1).max()
        return float(self._length if self._length < 2.5 * spread else 2 * spread)

    def stations(self, aperture: float) -> int:
        """How many a window holds."""
        return math.ceil(min(aperture, self._length) / self.line.spacing - SLACK) + 1

    def assignment(self, aperture: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each window's stations, with the numbers of the shots that lie nearest its middle."""
        count = self.stations(aperture)
        spare = self.stations(math.inf) - count
        firsts = np.linspace(0, spare, math.ceil(self.overlapping * spare / count) + 1).round()
        stations = self._start + self.line.spacing * (firsts[:, None] + np.arange(count))
        middles = stations.mean(1)
        nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, self.extents.mean(1))
        return [(stations[i], np.flatnonzero(nearest == i)) for i in np.unique(nearest)]

    def window(self, stations: np.ndarray, shots: np.ndarray) -> Window:
        half = self.line.spacing * len(stations) / 2
        inside = self.line.distances_from(stations.mean()) <= half
        panels = padded([self.shots[i] for i in shots], max(map(len, self.shots)))
        return Window.of(panels, context=np.flatnonzero(inside & self.live), stations=stations)

    @cached_property
    def _start(self) -> float:
        """Of the grid, which is laid on the receivers."""
        spacing, receiver = self.line.spacing, self.line.receivers[self.live].min()
        before = math.ceil((receiver - self.extents.min()) / spacing - SLACK)
        return float(receiver - before * spacing)

    @property
    def _length(self) -> float:
        return float(self.extents.max()) - self._start
