"""A line as a flow sees it: overlapping windows of stations, each predicted in 2D."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np

from issjax.errors import InputError
from issjax.io.line import Line, place_on_line
from issjax.prediction import predict_2d
from issjax.prediction.line_cost import line_cost
from issjax.survey.arrangement import Panels, padded, spread_over
from issjax.survey.devices import local_mesh
from issjax.survey.domain import Separation
from issjax.survey.gathers import Gathers
from issjax.survey.stations import Places, Resampler, line_source_data

FADE = 0.25
"""Share of the offsets over which the end of the spread is tapered."""
CENTRAL_TRACES = 256
COPIES = 6
"""Of a window's samples that are held outside the prediction."""


@dataclass(frozen=True, eq=False)
class Window(Panels):
    """Its panels are the shots that it owns, and its other traces fill the grid."""

    start: float = field(kw_only=True)
    """Metres along the line of the first station."""


class Lines(Gathers):
    """Its gathers are shots, and samples are fitted as if the earth under each were flat."""

    unit = "windows"

    @cached_property
    def line(self) -> Line:
        return place_on_line(self.geometry)

    @cached_property
    def usual_aperture(self) -> float:
        """Two spreads, or the whole line if that is little longer."""
        spread = max(last - first for first, last in self._extents)
        length = self._ends[1] - self._ends[0]
        return float(length if length < 2.5 * spread else 2 * spread)

    @property
    def stations(self) -> int:
        length = min(self.recipe.aperture or math.inf, self._ends[1] - self._ends[0])
        return math.ceil(length / self.line.spacing - 0.1) + 1

    def require_memory(self, epsilon: float) -> None:
        """Refuse windows that will not fit, before anything is fitted. `epsilon` is a guess."""
        shape = self.stations, self.stations, self.samples
        options: dict[str, Any] = {"epsilon": epsilon, "method": "all-orders"} | self._options()
        needed = COPIES * 4 * math.prod(shape) + line_cost(shape, **options).bytes
        if needed > (available := _memory()):
            shorter = self.stations * self.line.spacing * math.sqrt(0.8 * available / needed)
            raise InputError(
                f"windows of {self.stations} stations and {self.samples} samples need about "
                f"{needed / 1e9:.3g} GB, and there are {available / 1e9:.3g} GB; use --aperture "
                f"{shorter:.0f} or less, a lower --band, or --mode 1.5d"
            )

    def pieces(self, chunk: int | None) -> list[Panels]:
        return [self._window(start, shots) for start, shots in self._assignment.items()]

    def matching_sample(self, live: np.ndarray) -> Panels:
        start = list(self._assignment)[len(self._assignment) // 2]
        return self._window(start, self._assignment[start])

    def central_traces(self, window: Panels) -> tuple[np.ndarray, ...]:
        """Panels and rows of some traces far from the window's ends, where it predicts best."""
        assert isinstance(window, Window)
        line, traces = self.line, window.traces[window.rows[window.owned]]
        middle = window.start + line.spacing * (self.stations - 1) / 2
        away = np.maximum(*(np.abs(x[traces] - middle) for x in (line.sources, line.receivers)))
        nearest = np.sort(np.argsort(away, kind="stable")[: len(away) // 5 + 1])
        chosen = nearest[spread_over(len(nearest), CENTRAL_TRACES)]
        return tuple(x[chosen] for x in np.nonzero(window.owned))

    def separate(self, piece: Panels, traces: np.ndarray) -> Separation:
        assert isinstance(piece, Window) and self.recipe.c0
        line, n = self.line, self.stations
        stations = piece.start + line.spacing * np.arange(n)
        grid = Places.between(stations[:, None], stations)
        ends = line.sources[piece.traces], line.receivers[piece.traces]
        live, own = traces.any(1), piece.rows[piece.owned]
        known = Places.between(*(x[live] for x in ends))
        recorded = self._resample(self._as_line(traces[live]), known, grid).reshape(n, n, -1)

        def on_panels(gridded: Any) -> np.ndarray:
            rows = np.asarray(gridded).reshape(n * n, -1)
            moved = self._resample(rows, grid, Places.between(*(x[own] for x in ends)))
            panels = np.zeros((*piece.rows.shape, self.samples), traces.dtype)
            panels[piece.owned] = self._as_line(moved, undo=True)
            return panels

        steps = self._cleaned(recorded, dx=line.spacing)
        longest = known.distances.max(initial=0) + line.spacing
        # Where offsets end before the window does, their edge would be taken for a diffractor.
        rise = (longest - grid.distances) / (FADE * longest) if longest < np.ptp(stations) else 1
        fade = np.sin(np.pi / 2 * np.clip(rise * np.ones(n * n), 0, 1)).astype(traces.dtype) ** 2
        mesh = local_mesh() if jax.local_device_count() > 1 else None
        faded = steps[1] * fade.reshape(n, n, 1)
        prediction = predict_2d(faded, mesh=mesh, full_output=True, **self._options())
        # Only changes go back through the interpolation, which the recorded traces never pass.
        data = piece.laid_out(traces)
        deghosted, cleaned = (
            data if x is recorded else data + on_panels(x - recorded) for x in steps
        )
        multiples = on_panels(prediction.multiples)
        return Separation(deghosted, cleaned, replace(prediction, multiples=multiples))

    def _options(self) -> dict[str, Any]:
        geometry = self.recipe.given("c0", "source_depth", "receiver_depth")
        return self.series_options() | geometry | {"dx": self.line.spacing}

    def _as_line(self, traces: np.ndarray, undo: bool = False) -> np.ndarray:
        assert self.recipe.c0
        if self.recipe.source == "line":
            return traces
        return line_source_data(traces, self.dt, self.recipe.c0, undo)

    @cached_property
    def _resample(self) -> Resampler:
        assert self.recipe.c0
        reach = 2 * max(self.line.shot_spacing, self.line.spacing)
        return Resampler(self.line.spacing, reach, self.recipe.c0, self.dt)

    @cached_property
    def _extents(self) -> np.ndarray:
        """[shot, 2] first and last positions. Wholly dead shots lie at the line's start."""
        line, live = self.line, self.geometry.live
        places = [np.r_[line.sources[x[live[x]]], line.receivers[x[live[x]]]] for x in self.gathers]
        start = min(x.min() for x in places if x.size)
        return np.array([(x.min(), x.max()) if x.size else (start, start) for x in places])

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """Of the grid, which is laid on the receivers."""
        spacing, receiver = self.line.spacing, self.line.receivers[self.geometry.live].min()
        before = math.ceil((receiver - self._extents.min()) / spacing - 0.1)
        return float(receiver - before * spacing), float(self._extents.max())

    @cached_property
    def _assignment(self) -> dict[float, list[np.ndarray]]:
        """The shots nearest the middle of each window, by the position of its first station."""
        spacing, n = self.line.spacing, self.stations
        spare = max(math.ceil((self._ends[1] - self._ends[0]) / spacing - 0.1) + 1 - n, 0)
        firsts = np.linspace(0, spare, math.ceil(4 * spare / n) + 1).round()
        starts = self._ends[0] + spacing * firsts
        middles = starts + spacing * (n - 1) / 2
        nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, self._extents.mean(1))
        return {
            float(starts[i]): [self.gathers[shot] for shot in np.flatnonzero(nearest == i)]
            for i in np.unique(nearest)
        }

    def _window(self, start: float, shots: list[np.ndarray]) -> Window:
        line, half = self.line, self.line.spacing * self.stations / 2
        middle = start + half - line.spacing / 2
        inside = np.maximum(np.abs(line.sources - middle), np.abs(line.receivers - middle)) <= half
        context = np.flatnonzero(inside & self.geometry.live)
        piece = Panels.of(padded(shots, self.rows), context=context)
        return Window(piece.traces, piece.keep, rows=piece.rows, owned=piece.owned, start=start)


def _memory() -> float:
    """Bytes that the device, the machine or its container allows."""
    statistics = jax.local_devices()[0].memory_stats() or {}
    limits = [statistics.get("bytes_limit", math.inf)]
    limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limits)
