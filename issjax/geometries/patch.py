"""Shots over an area: overlapping patches of stations, each predicted in 3D."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from issjax.devices import on_devices
from issjax.errors import InputError
from issjax.geometries.base import Separation
from issjax.geometries.cleaning import SurfaceEvents, surface_events
from issjax.geometries.line_windows import LineWindows, Window
from issjax.geometries.panels import Panels, padded
from issjax.geometries.patch_positions import AreaPositions, place_on_area
from issjax.geometries.stations import Resampler
from issjax.geometries.windowed import Regridding, WindowedGeometry
from issjax.parameters import Parameters
from issjax.prediction.patch import predict_3d

PATCHES_OVERLAPPING = 2
"""Along each axis. With patches of two spreads, every shot then lies wholly in its own."""
WIDEST_SPACING = 0.9
"""Between stations, against the shortest wavelength. The band's very top holds little energy."""


class PatchGeometry(WindowedGeometry):
    """A window's stations are `[across, along]`, as along + i across."""

    unit = "patches"

    @cached_property
    def area(self) -> AreaPositions:
        return place_on_area(self.survey.positions, self.survey.live, self.gathers)

    @cached_property
    def ends(self) -> np.ndarray:
        return self.area.ends

    @cached_property
    def usual_aperture(self) -> float:
        return max(axis.usual_aperture for axis in self._recorded_axes)

    def assignment(self, parameters: Parameters) -> list[tuple[np.ndarray, np.ndarray]]:
        assert parameters.aperture
        across, along = self._axes(parameters)
        rows, columns = (
            across.assignment(parameters.aperture),
            along.assignment(parameters.aperture),
        )
        patches = []
        for y, in_row in rows:
            for x, in_column in columns:
                if len(shots := np.intersect1d(in_row, in_column)):
                    patches.append((x + 1j * y[:, None], shots))
        return patches

    def window(self, stations: np.ndarray, shots: np.ndarray) -> Window:
        """It reads whole shots, since the surface's events are found shot by shot."""
        margin = (stations[1, 1] - stations[0, 0]) / 2
        start, end = stations[0, 0] - margin, stations[-1, -1] + margin
        midpoints = self.ends.mean(0)
        inside = (midpoints.real >= start.real) & (midpoints.real <= end.real)
        inside &= (midpoints.imag >= start.imag) & (midpoints.imag <= end.imag)
        near = np.unique(self._shot_of[inside & self.survey.live])
        context = np.flatnonzero(np.isin(self._shot_of, near))
        panels = padded([self.gathers[i] for i in shots], self.rows)
        return Window.of(panels, context=context, stations=stations)

    def layout(self, parameters: Parameters) -> tuple[tuple[int, ...], dict[str, float]]:
        assert parameters.aperture
        across, along = self._axes(parameters)
        stations = across.stations(parameters.aperture), along.stations(parameters.aperture)
        return stations, {"dy": across.line.spacing, "dx": along.line.spacing}

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        assert isinstance(piece, Window) and parameters.c0
        step = complex(piece.stations[1, 1] - piece.stations[0, 0])
        # Rounding gives every patch the same spacings, and so one compiled program.
        dx, dy = round(step.real, 4), round(step.imag, 4)
        along, across = self.area.along, self.area.across
        reach = 2 * max(along.spacing, along.shot_spacing, across.spacing, across.shot_spacing)
        resample = Resampler(max(dx, dy), max(reach, dx, dy), parameters.c0, self.dt)
        regridding = Regridding(self, piece, traces, resample)
        surface = self._surface_events(parameters, piece, traces)
        gridded = regridding.faded(regridding.to_grid(surface.taken_from(traces)))
        options: dict[str, Any] = self.grid_options(parameters, piece) | {"dx": dx, "dy": dy}
        prediction = predict_3d(gridded, mesh=regridding.mesh, full_output=True, **options)
        multiples = regridding.to_traces(prediction.multiples)
        return Separation(surface, replace(prediction, multiples=multiples))

    def sources(self, parameters: Parameters) -> list[str | None]:
        return ["point"]

    def grid_options(self, parameters: Parameters, piece: Panels | None = None) -> dict[str, Any]:
        if parameters.source == "line":
            raise InputError("shots over an area are point sources; leave out --source line")
        # A moving spread's stations reach well past its midpoints already.
        moves = any(np.ptp(x.extents, axis=0).min() > x.line.spacing for x in self._recorded_axes)
        return super().grid_options(parameters, piece) | {"extension": 0.0 if moves else None}

    def _surface_events(self, parameters: Parameters, piece: Panels, traces: Any) -> SurfaceEvents:
        """Of each shot alone, as if the earth under it were flat."""
        if not (parameters.deghost or parameters.surface_multiples):
            return SurfaceEvents()
        numbers = np.unique(self._shot_of[piece.traces])
        shots = Panels.of(padded([self.gathers[i] for i in numbers], self.rows))
        spread = self.spread_options(parameters, shots)

        def of_one(shot: Any, offsets: Any) -> SurfaceEvents:
            return surface_events(parameters, shot, **spread | {"offsets": offsets})

        events = on_devices(of_one, shots.laid_out(traces), spread["offsets"])
        return jax.tree.map(shots.collected, events)

    def _axes(self, parameters: Parameters) -> list[LineWindows]:
        """Across and along, with the recorded spacings divided or multiplied to suit the band.

        Memory grows as the fourth power of the stations, so they are as sparse as may be.
        """
        assert parameters.c0
        highest = parameters.band[1] if parameters.band else 0.5 / self.dt
        widest = WIDEST_SPACING * parameters.c0 / highest
        axes = []
        for axis in self._recorded_axes:
            recorded = axis.line.spacing
            if recorded > widest:
                spacing = recorded / math.ceil(recorded / widest)
            else:
                # Half a wavelength still holds every wave that propagates.
                spacing = recorded * max(math.floor(widest / WIDEST_SPACING / 2 / recorded), 1)
            axes.append(replace(axis, line=replace(axis.line, spacing=spacing)))
        return axes

    @cached_property
    def _recorded_axes(self) -> list[LineWindows]:
        lines = self.area.across, self.area.along
        axes = [LineWindows.of(line, self.gathers, self.survey.live) for line in lines]
        return [replace(axis, overlapping=PATCHES_OVERLAPPING) for axis in axes]

    @cached_property
    def _shot_of(self) -> np.ndarray:
        """Each trace's shot."""
        numbers = np.empty(self.survey.count, int)
        for number, traces in enumerate(self.gathers):
            numbers[traces] = number
        return numbers
