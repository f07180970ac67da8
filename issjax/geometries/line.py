"""A line of shots: overlapping windows of stations, each predicted in 2D."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from issjax.geometries.base import Separation
from issjax.geometries.cleaning import surface_events
from issjax.geometries.line_positions import place_on_line
from issjax.geometries.line_windows import LineWindows, Window
from issjax.geometries.panels import Panels
from issjax.geometries.stations import Resampler, line_source_data
from issjax.geometries.windowed import Regridding, WindowedGeometry
from issjax.parameters import Parameters
from issjax.prediction import predict_2d


class LineGeometry(WindowedGeometry):
    unit = "windows"

    @cached_property
    def windows(self) -> LineWindows:
        survey = self.survey
        line = place_on_line(survey.positions, survey.live)
        return LineWindows.of(line, self.gathers, survey.live)

    @cached_property
    def ends(self) -> np.ndarray:
        return np.stack([self.windows.line.sources, self.windows.line.receivers])

    @property
    def usual_aperture(self) -> float:
        return self.windows.usual_aperture

    def assignment(self, parameters: Parameters) -> list[tuple[np.ndarray, np.ndarray]]:
        assert parameters.aperture
        return self.windows.assignment(parameters.aperture)

    def window(self, stations: np.ndarray, shots: np.ndarray) -> Window:
        return self.windows.window(stations, shots)

    def layout(self, parameters: Parameters) -> tuple[tuple[int, ...], dict[str, float]]:
        assert parameters.aperture
        return (self.windows.stations(parameters.aperture),), {"dx": self.windows.line.spacing}

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        assert isinstance(piece, Window) and parameters.c0
        line = self.windows.line
        reach = 2 * max(line.shot_spacing, line.spacing)
        resample = Resampler(line.spacing, reach, parameters.c0, self.dt)
        regridding = Regridding(self, piece, traces, resample)

        def to_traces(gridded: Any) -> Any:
            return self._as_line(parameters, regridding.to_traces(gridded), undo=True)

        recorded = regridding.to_grid(self._as_line(parameters, traces))
        surface = surface_events(parameters, recorded, dx=line.spacing)
        prediction = predict_2d(
            regridding.faded(surface.taken_from(recorded)),
            dx=line.spacing,
            mesh=regridding.mesh,
            full_output=True,
            **self.grid_options(parameters, piece),
        )
        # Only changes go back through the interpolation, which the recorded traces never pass.
        prediction = replace(prediction, multiples=to_traces(prediction.multiples))
        return Separation(jax.tree.map(to_traces, surface), prediction)

    def sources(self, parameters: Parameters) -> list[str | None]:
        """Lines are as often modelled, with line sources, as recorded."""
        return [parameters.source] if parameters.source else ["point", "line"]

    def _as_line(self, parameters: Parameters, traces: Any, undo: bool = False) -> Any:
        assert parameters.c0
        if parameters.source == "line":
            return traces
        return line_source_data(traces, self.dt, parameters.c0, undo)
