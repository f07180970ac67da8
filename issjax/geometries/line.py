"""A line of shots: overlapping windows of stations, each predicted in 2D."""

import math
import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np

from issjax.arrays import is_concrete
from issjax.counting import spread_over
from issjax.devices import local_mesh
from issjax.errors import InputError
from issjax.fitting.spectrum import Spectrum
from issjax.geometries.base import Separation
from issjax.geometries.cleaning import surface_events
from issjax.geometries.gathers import GatherGeometry
from issjax.geometries.line_positions import place_on_line
from issjax.geometries.line_windows import LineWindows, Window
from issjax.geometries.panels import Panels, taken
from issjax.geometries.stations import Places, Resampler, line_source_data
from issjax.parameters import Parameters
from issjax.prediction import predict_2d
from issjax.prediction.line_cost import line_cost

FADE = 0.25
"""Share of the offsets over which the end of the spread is tapered."""
CENTRAL_SHARE, CENTRAL_TRACES = 0.2, 256
"""Of a window's traces, on which the wavelet's scale is fitted."""
COPIES = 6
"""Of a window's samples that are held outside the prediction."""


class LineGeometry(GatherGeometry):
    """Its gathers are shots, and samples are first fitted as if the earth under each were flat."""

    unit = "windows"

    @cached_property
    def windows(self) -> LineWindows:
        survey = self.survey
        return LineWindows(place_on_line(survey.positions, survey.live), self.gathers, survey.live)

    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        assert parameters.aperture
        return [self.windows.window(*x) for x in self.windows.assignment(parameters.aperture)]

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        assert isinstance(piece, Window) and parameters.c0
        line, stations, n = self.windows.line, piece.stations, len(piece.stations)
        reach = 2 * max(line.shot_spacing, line.spacing)
        resample = Resampler(line.spacing, reach, parameters.c0, self.dt)
        grid = Places.between(stations[:, None], stations)

        def places(rows: np.ndarray) -> Places:
            chosen = piece.traces[rows]
            return Places.between(line.sources[chosen], line.receivers[chosen])

        def to_traces(gridded: Any) -> Any:
            rows = jax.device_get(gridded) if is_concrete(gridded) else gridded
            moved = resample(rows.reshape(n * n, -1), grid, places(piece.keep))
            order = np.full(len(piece.traces), -1)
            order[piece.keep] = np.arange(len(piece.keep))
            return taken(self._as_line(parameters, moved, undo=True), order)

        # Which traces are empty cannot be read from traced samples.
        live = traces.any(1) if is_concrete(traces) else self.survey.live[piece.traces]
        known = places(live)
        recorded = resample(self._as_line(parameters, traces[live]), known, grid).reshape(n, n, -1)
        surface = surface_events(parameters, recorded, dx=line.spacing)
        fade = _spread_fade(known, grid, line.spacing).astype(traces.dtype).reshape(n, n, 1)
        prediction = predict_2d(
            surface.taken_from(recorded) * fade,
            mesh=local_mesh() if is_concrete(traces) else None,
            full_output=True,
            **self._options(parameters),
        )
        # Only changes go back through the interpolation, which the recorded traces never pass.
        prediction = replace(prediction, multiples=to_traces(prediction.multiples))
        return Separation(jax.tree.map(to_traces, surface), prediction)

    def defaults(self, parameters: Parameters, spectrum: Spectrum) -> Parameters:
        parameters = parameters.filled(aperture=self.windows.usual_aperture)
        epsilon = min(spectrum.epsilon, self.length / 4)
        self._require_memory(parameters.filled(epsilon=epsilon, method="all-orders"))
        return parameters

    def sources(self, parameters: Parameters) -> list[str | None]:
        """Lines are as often modelled, with line sources, as recorded."""
        return [parameters.source] if parameters.source else ["point", "line"]

    def limits(self, parameters: Parameters, live: np.ndarray, traces: np.ndarray) -> Parameters:
        return parameters

    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Window:
        assignment = self.windows.assignment(parameters.aperture or self.windows.usual_aperture)
        return self.windows.window(*assignment[len(assignment) // 2])

    def scale_sample(self, parameters: Parameters, live: np.ndarray) -> tuple[Panels, np.ndarray]:
        """Traces far from a window's ends. Dip moves the multiples that a single shot predicts."""
        window = self.matching_sample(parameters, live)
        away = self.windows.line.distances_from(window.stations.mean())[window.traces[window.keep]]
        central = np.sort(np.argsort(away, kind="stable")[: int(CENTRAL_SHARE * len(away)) + 1])
        return window, window.keep[central[spread_over(len(central), CENTRAL_TRACES)]]

    def _options(self, parameters: Parameters) -> dict[str, Any]:
        medium = parameters.given("c0", "source_depth", "receiver_depth")
        return self.series_options(parameters) | medium | {"dx": self.windows.line.spacing}

    def _as_line(self, parameters: Parameters, traces: Any, undo: bool = False) -> Any:
        assert parameters.c0
        if parameters.source == "line":
            return traces
        return line_source_data(traces, self.dt, parameters.c0, undo)

    def _require_memory(self, parameters: Parameters) -> None:
        """Refuse windows that will not fit, before anything is fitted."""
        assert parameters.aperture
        stations = self.windows.stations(parameters.aperture)
        shape = stations, stations, self.samples
        needed = COPIES * 4 * math.prod(shape) + line_cost(shape, **self._options(parameters)).bytes
        if needed > (available := _memory()):
            length = stations * self.windows.line.spacing
            shorter = length * math.sqrt(0.8 * available / needed)
            raise InputError(
                f"windows of {stations} stations and {self.samples} samples need about "
                f"{needed / 1e9:.3g} GB, and there are {available / 1e9:.3g} GB; use --aperture "
                f"{shorter:.0f} or less, a lower --band, or --mode 1.5d"
            )


def _spread_fade(known: Places, grid: Places, spacing: float) -> np.ndarray:
    """Where offsets end before the window does, their edge would be taken for a diffractor."""
    longest = known.distances.max(initial=0) + spacing
    if longest >= grid.distances.max():
        return np.ones(len(grid.distances))
    rise = (longest - grid.distances) / (FADE * longest)
    return np.sin(np.pi / 2 * np.clip(rise, 0, 1)) ** 2


def _memory() -> float:
    """Bytes that the device, the machine or its container allows."""
    statistics = jax.local_devices()[0].memory_stats() or {}
    limits = [statistics.get("bytes_limit", math.inf)]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limits)
