"""What a line and an area share: shots are moved onto overlapping grids of stations, and back."""

import math
from abc import abstractmethod
from typing import Any

import jax
import numpy as np

from issjax.arrays import is_concrete
from issjax.devices import local_mesh
from issjax.errors import InputError
from issjax.fitting.spectrum import Spectrum
from issjax.geometries.capacity import COPIES, require_memory
from issjax.geometries.gathers import GatherGeometry
from issjax.geometries.horizons import follows_moveout
from issjax.geometries.line_windows import Window
from issjax.geometries.panels import Panels, taken
from issjax.geometries.reference import reference_medium
from issjax.geometries.sections import Sections
from issjax.geometries.stations import Places, Resampler
from issjax.parameters import Parameters
from issjax.prediction.line_cost import line_cost
from issjax.series.methods import REFLECTIVITY

FADE = 0.25
"""Share of the offsets over which the end of the spread is tapered."""
INSIDE = 0.7
"""Share of the way from a window's middle to its ends, within which its prediction is sound."""


class WindowedGeometry(GatherGeometry):
    """Its gathers are shots, and samples are first fitted as if the earth under each were flat."""

    shares_devices = True
    predicts_dip = True

    @property
    @abstractmethod
    def ends(self) -> np.ndarray:
        """`[2, trace]` sources and receivers, in the coordinates of a window's stations."""

    @property
    @abstractmethod
    def usual_aperture(self) -> float: ...

    @abstractmethod
    def assignment(self, parameters: Parameters) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each window's stations, with the numbers of the shots that it owns."""

    @abstractmethod
    def window(self, stations: np.ndarray, shots: np.ndarray) -> Window: ...

    @abstractmethod
    def layout(self, parameters: Parameters) -> tuple[tuple[int, ...], dict[str, float]]:
        """A window's stations along each axis, and their spacings as `predict_*` names them."""

    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        self._require_memory(parameters)
        return [self.window(*x) for x in self.assignment(parameters)]

    def defaults(self, parameters: Parameters, spectrum: Spectrum) -> Parameters:
        parameters = parameters.filled(aperture=self.usual_aperture)
        epsilon = min(spectrum.epsilon, self.length / 4)
        self._require_memory(
            parameters.filled(epsilon=epsilon, method="all-orders", band=spectrum.band)
        )
        return parameters

    def limits(self, parameters: Parameters, live: np.ndarray, traces: np.ndarray) -> Parameters:
        return parameters

    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Window:
        assignment = self.assignment(parameters.filled(aperture=self.usual_aperture))
        middles = np.array([stations.mean() for stations, _ in assignment])
        return self.window(*assignment[np.abs(middles - middles.mean()).argmin()])

    def scale_sample(self, parameters: Parameters, live: np.ndarray) -> Sections:
        """Those of the middle window, away from its ends. It is predicted whole in any case."""
        window = self.matching_sample(parameters, live)
        ends = self.ends[:, window.traces]
        away = np.abs(ends - window.stations.mean()).max(0)
        is_inside = (away <= INSIDE * away.max()) & self.survey.live[window.traces]
        spacing = min(self.layout(parameters)[1].values())
        whole = Window.of(window.traces[None], stations=window.stations)
        return Sections.nearest(whole, np.flatnonzero(is_inside), ends, spacing)

    def check_fields(self, parameters: Parameters) -> None:
        if follows_moveout(parameters, "generators"):
            raise InputError(
                f"--generators follows horizons on stacks, cubes and gathers, but not in "
                f"{parameters.mode}; give two times, or --mode 1.5d"
            )
        super().check_fields(parameters)

    def leaders(self, traces: np.ndarray) -> np.ndarray:
        """One trace serves a whole window: the nearest to its middle shot."""
        live = traces[self.survey.live[traces]]
        middle = live[len(live) // 2] if len(live) else traces[0]
        return np.full(len(traces), self._nearest[middle])

    def grid_options(self, parameters: Parameters, piece: Panels | None = None) -> dict[str, Any]:
        """The arguments of `predict_2d` and `predict_3d`, but for the spacings."""
        medium = parameters.given("c0", "radiation", "source_depth", "receiver_depth")
        leader = None if piece is None else self.leaders(piece.traces)[0]
        options = self.series_options(parameters, leader) | medium
        if options.get("method") == REFLECTIVITY:
            # Layers that vary sideways cannot be peeled, but their losses can be undone.
            options |= {"method": "all-orders", "compensate": True}
        if options.get("method") != "all-orders":  # which needs no depths
            options["reference"] = reference_medium(parameters)
        return options

    def _require_memory(self, parameters: Parameters) -> None:
        def needs(trial: Parameters) -> float:
            stations, spacings = self.layout(trial)
            shape = *stations, *stations, self.samples
            options: dict[str, Any] = self.grid_options(trial) | spacings
            return COPIES * 4 * math.prod(shape) + line_cost(shape, **options).bytes

        stations = " x ".join(map(str, self.layout(parameters)[0][::-1]))
        subject = f"{self.unit} of {stations} stations and {self.samples} samples"
        require_memory(parameters, needs, subject)


class Regridding:
    """The way from one window's recorded traces to its grid, and back to those that it owns."""

    def __init__(
        self, geometry: WindowedGeometry, window: Window, traces: Any, resample: Resampler
    ) -> None:
        self._window, self._resample = window, resample
        self._shape = *window.stations.shape, *window.stations.shape, -1
        self.mesh = local_mesh() if is_concrete(traces) else None
        # Which traces are empty cannot be read from traced samples.
        self._live = traces.any(1) if is_concrete(traces) else geometry.survey.live[window.traces]
        ends, stations = geometry.ends[:, window.traces], window.stations.ravel()
        self._known = Places.between(*ends[:, self._live])
        self._owned = Places.between(*ends[:, window.keep])
        self._grid = Places.between(stations[:, None], stations)

    def to_grid(self, traces: Any) -> Any:
        """`[shot axes, receiver axes, time]`."""
        return self._resample(traces[self._live], self._known, self._grid).reshape(self._shape)

    def faded(self, gridded: Any) -> Any:
        """Where offsets end before the window does, their edge would pass for a diffractor."""
        distances = self._grid.distances.reshape(self._shape)
        longest = self._known.distances.max(initial=0) + self._resample.spacing
        if longest >= distances.max():
            return gridded
        rise = np.clip((longest - distances) / (FADE * longest), 0, 1)
        return gridded * (np.sin(np.pi / 2 * rise) ** 2).astype(gridded.dtype)

    def to_traces(self, gridded: Any) -> Any:
        """`[trace, time]`, with zeros for the traces that other windows own."""
        rows = jax.device_get(gridded) if is_concrete(gridded) else gridded
        moved = self._resample(rows.reshape(-1, rows.shape[-1]), self._grid, self._owned)
        order = np.full(len(self._window.traces), -1)
        order[self._window.keep] = np.arange(len(self._window.keep))
        return taken(moved, order)
