"""A stack: traces predicted one by one, and matched in overlapping chunks."""

from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from issjax.counting import ceil_div, round_up, spread_over
from issjax.devices import by_traces
from issjax.fitting.spectrum import Spectrum
from issjax.geometries import images
from issjax.geometries.base import Geometry, Separation, Shown
from issjax.geometries.cleaning import SurfaceEvents, surface_events
from issjax.geometries.fields import mapped
from issjax.geometries.panels import Panels
from issjax.matching.windows import chunk_layout
from issjax.parameters import Parameters
from issjax.prediction import predict_1d

SAMPLES_IN_CHUNK = 2**20
SAMPLE_TRACES = 12
PATCHES, PATCH_TRACES = 2, 32
MAP_OVERLAP = 8
"""Traces either side over which the probability map is smoothed."""


class StackGeometry(Geometry):
    unit = "traces"
    has_moveout = False

    @cached_property
    def grid(self) -> np.ndarray:
        """The traces' indices as they lie side by side."""
        return np.arange(self.survey.count)

    @cached_property
    def places(self) -> np.ndarray:
        """Each trace's place in the grid, `[axis, trace]`."""
        return self.grid[None]

    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        alignment, overlap = 1, 0
        if parameters.subtraction == "matched":
            alignment, overlap = chunk_layout(parameters.window, dt=self.dt)
        layout = alignment, max(overlap, round_up(MAP_OVERLAP, alignment))
        if chunk is None and parameters.under_dip and parameters.velocity_field:
            chunk = images.LOCAL_TRACES
        pieces = stack_pieces(self.survey.count, self.samples, chunk, layout)
        return self._tiled(parameters, pieces)

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        surface = self._surface(parameters, traces)
        if parameters.is_image:
            tiles = images.tiles_of(piece, self.grid, self.places) if parameters.under_dip else None
            cleaned = surface.taken_from(traces)
            return Separation(surface, images.predicted(parameters, self, piece, cleaned, tiles))
        options = self.series_options(parameters)

        def predict(cleaned: Any, own: dict[str, Any]) -> Any:
            return predict_1d(cleaned, full_output=True, **options | own)

        own = self.trace_options(parameters, piece.traces)
        return Separation(surface, mapped(by_traces, predict, surface.taken_from(traces), own))

    def failures(self, piece: Panels, converged: Any) -> Any:
        return (~converged[piece.keep]).sum()

    def wavelet_sample(self, live: np.ndarray) -> Panels:
        return Panels.of(live[spread_over(len(live), SAMPLE_TRACES)][None])

    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Panels:
        count = self.survey.count
        rows = min(PATCH_TRACES, count)
        middles = live[spread_over(len(live), PATCHES)]
        firsts = np.unique(np.clip(middles - rows // 2, 0, count - rows))
        return Panels.of(firsts[:, None] + np.arange(rows))

    def clean(self, parameters: Parameters, piece: Panels, traces: np.ndarray) -> np.ndarray:
        return piece.laid_out(self._surface(parameters, traces).taken_from(traces))

    def one_dimensional(
        self, parameters: Parameters, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum
    ) -> np.ndarray:
        return cleaned[0]

    def shown(self, most: int) -> Shown:
        """From end to end, thinned if the stack is long."""
        traces = spread_over(self.survey.count, most)
        if self.survey.cdp is None:
            return Shown(traces, traces + 1, "Trace")
        return Shown(traces, self.survey.cdp[traces], "CDP")

    def _tiled(self, parameters: Parameters, pieces: list[Panels]) -> list[Panels]:
        """`pieces`, with the neighbours that they need under dip."""
        if not parameters.under_dip:
            return pieces
        margins = images.reach(parameters, self, self.grid.ndim)
        return [images.tiled(piece, self.grid, self.places, margins) for piece in pieces]

    def _surface(self, parameters: Parameters, traces: Any) -> SurfaceEvents:
        # Each trace is a gather of its own, or the result would depend on which share a block.
        events = by_traces(partial(surface_events, parameters), traces[:, None])
        return jax.tree.map(lambda x: x[:, 0], events)


def stack_pieces(
    count: int, samples: int, chunk: int | None, layout: tuple[int, int]
) -> list[Panels]:
    """Pieces of equal shape. `layout` is the matching's (alignment, overlap)."""
    alignment, overlap = layout
    if chunk is None:
        most = max(SAMPLES_IN_CHUNK // samples, 4 * overlap, 1)
        chunk = ceil_div(count, ceil_div(count, most))
    if chunk >= count:
        return [Panels.of(np.arange(count)[None])]
    chunk = round_up(chunk, alignment)
    pieces = []
    for first in range(0, count, chunk):
        traces = max(first - overlap, 0) + np.arange(chunk + 2 * overlap)[None]
        owned = (traces >= first) & (traces < first + chunk)
        pieces.append(Panels.of(np.where(traces < count, traces, -1), owned))
    return pieces
