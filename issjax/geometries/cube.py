"""A stacked cube: denoised, predicted trace by trace, and matched in overlapping tiles."""

import math
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from issjax.arrays import is_concrete
from issjax.counting import ceil_div, round_up, spread_over
from issjax.devices import by_traces
from issjax.errors import InputError
from issjax.geometries import images
from issjax.geometries.base import Separation, Shown
from issjax.geometries.bins import axis_of, grid_of, places_of
from issjax.geometries.panels import Panels, padded, taken
from issjax.geometries.stack import PATCH_TRACES, SAMPLE_TRACES, SAMPLES_IN_CHUNK, StackGeometry
from issjax.matching.windows import grid, over_area
from issjax.parameters import Parameters
from issjax.transforms.lateral import DIRECTIONS, denoised

MAP_OVERLAP = 4
"""Bins either side over which the probability map is smoothed."""
FEWEST_OVERLAPS = 3
"""In a tile's side, unless the user says otherwise. The overlap is predicted again by each tile."""
SECTION_TRACES = 400
MAPPED_SAMPLES = 2**22
"""The most that the picture's sections and its map keep."""
NOISE_EPSILONS = 2
"""Either way in time, over which a trace is compared with its neighbours."""
GOLDEN = (math.sqrt(5) - 1) / 2


class CubeGeometry(StackGeometry):
    @cached_property
    def bins(self) -> np.ndarray:
        assert self.survey.bins is not None
        return self.survey.bins

    @cached_property
    def grid(self) -> np.ndarray:
        """`[inline, crossline]` indices of the traces, or -1 in a hole."""
        return grid_of(self.bins)

    @cached_property
    def places(self) -> np.ndarray:
        """Each trace's row and column in the grid, `[2, trace]`."""
        return places_of(self.bins)

    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        alignment, reach = 1, 0
        if parameters.subtraction == "matched":
            assert parameters.window
            across = grid(over_area(parameters.window), None, self.dt)[0]
            if math.isinf(across.width):
                raise InputError("a cube is matched in tiles; give --window a finite width")
            alignment = across.step
            reach = across.reach + 1  # its last traces lean on the centre just past its end
        # A tile's outermost traces lack neighbours to denoise them, and must not be leant on.
        overlap = round_up(max(reach, MAP_OVERLAP) + 1, alignment)
        if chunk is None and parameters.under_dip:
            side = images.tile_side(parameters, self, overlap)
        elif chunk is None:
            side = max(math.isqrt(SAMPLES_IN_CHUNK // self.samples), FEWEST_OVERLAPS * overlap)
        else:
            side = math.isqrt(chunk) if chunk < self.survey.count else max(self.grid.shape)

        spans = [_spans(length, side, alignment, overlap) for length in self.grid.shape]
        pieces = []
        for (rows, own_rows), (columns, own_columns) in product(*spans):
            tile = self._at(rows[:, None], columns)
            own = own_rows[:, None] & own_columns & (tile >= 0)
            if own.any():
                pieces.append(Panels.of(tile[None], own[None]))
        return self._tiled(parameters, pieces)

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        if parameters.deghost or parameters.surface_multiples:
            return super().separate(parameters, piece, traces)  # those are taken from each trace
        return super().separate(parameters, piece, self._denoised(parameters, piece, traces))

    def wavelet_sample(self, live: np.ndarray) -> Panels:
        return Panels.of(self._scattered(live, SAMPLE_TRACES)[None])

    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Panels:
        """Short stretches of an inline and of a crossline, through different parts of the cube."""
        lines = []
        for number, trace in enumerate(np.resize(self._scattered(live, 2), 2)):
            lines.append(_around(self._lines_through(trace)[number], trace, PATCH_TRACES))
        longest = max(map(len, lines))
        return Panels.of(padded(lines, longest))

    def shown(self, most: int) -> Shown:
        """An inline and a crossline through the middle, and a thinned grid for the map."""
        traces = np.unique(np.r_[*self._sections, self._mapped.ravel()])
        traces = traces[traces >= 0]
        return Shown(traces, self.bins[1, traces], "Crossline")

    def figure(self, shown: Shown, data: np.ndarray, multiples: np.ndarray, **extras: Any) -> Any:
        from issjax.plots.cube import Slice, cube_figure  # matplotlib is slow to import

        def part(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = np.where(traces < 0, -1, np.searchsorted(shown.traces, traces))
            return taken(data, rows), taken(multiples, rows)

        inline, crossline = self._sections
        inline_number, crossline_number = self.bins[:, self._middle].tolist()
        inlines, crosslines = self._numbers(0), self._numbers(1)
        return cube_figure(
            Slice(*part(inline), inline_number, crosslines),
            Slice(*part(crossline), crossline_number, inlines),
            *part(self._mapped),
            self.dt,
            t0=self.origin,
            title=extras["title"],
        )

    def _denoised(self, parameters: Parameters, piece: Panels, traces: Any) -> Any:
        """What the multiples are predicted from. The data that are kept are never smoothed."""
        if parameters.water_level is None or not parameters.longest_epsilon:
            return traces
        # Each trace's place in the piece, then its neighbours', or -1 where they are not in it.
        steps = np.r_[[[0, 0]], DIRECTIONS, -DIRECTIONS]
        rows, columns = self.places[:, piece.traces, None] + steps.T[:, None]
        wanted = self._at(rows, columns)
        places = np.searchsorted(piece.traces, wanted).clip(max=len(piece.traces) - 1)
        places = np.where(piece.traces[places] == wanted, places, -1)
        half = min(round(NOISE_EPSILONS * parameters.longest_epsilon / self.dt), self.samples)

        def denoise(some: np.ndarray) -> Any:
            nine = taken(traces, some)
            pairs = nine[:, 1:].reshape(len(some), 2, len(DIRECTIONS), -1)
            return denoised(nine[:, 0], pairs, parameters.water_level, half)

        return by_traces(denoise, places) if is_concrete(traces) else denoise(places)

    def _at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The grid at these rows and columns, with holes beyond its edges."""
        inlines, crosslines = self.grid.shape
        inside = (rows >= 0) & (rows < inlines) & (columns >= 0) & (columns < crosslines)
        nearest = self.grid[rows.clip(0, inlines - 1), columns.clip(0, crosslines - 1)]
        return np.where(inside, nearest, -1)

    def _scattered(self, live: np.ndarray, count: int) -> np.ndarray:
        """Up to `count` of the `live` traces, each nearest to a point of a golden-ratio lattice.

        Even steps through the file could all fall on one crossline.
        """
        steps = np.arange(min(count, len(live))) + 0.5
        lattice = np.array([steps / len(steps), steps * GOLDEN % 1])
        places = self.places[:, live]
        targets = places.min(1)[:, None] + np.ptp(places, axis=1)[:, None] * lattice
        chosen: list[int] = []
        for target in targets.T:
            distances = np.hypot(*(places - target[:, None]))
            distances[chosen] = np.inf
            chosen.append(int(distances.argmin()))
        return np.sort(live[chosen])

    def _lines_through(self, trace: int) -> tuple[np.ndarray, np.ndarray]:
        row, column = self.places[:, trace]
        return self.grid[row], self.grid[:, column]

    @cached_property
    def _middle(self) -> int:
        """The trace nearest to the centre of them all."""
        return int(np.hypot(*(self.places - self.places.mean(1, keepdims=True))).argmin())

    @cached_property
    def _sections(self) -> list[np.ndarray]:
        lines = self._lines_through(self._middle)
        return [line[spread_over(len(line), SECTION_TRACES)] for line in lines]

    @cached_property
    def _mapped(self) -> np.ndarray:
        thinning = max(math.sqrt(self.grid.size * self.samples / MAPPED_SAMPLES), 1)
        rows, columns = [spread_over(n, math.ceil(n / thinning)) for n in self.grid.shape]
        return self.grid[rows[:, None], columns]

    def _numbers(self, axis: int) -> tuple[int, int]:
        """The first and the last line number."""
        first, step = axis_of(self.bins[axis])
        return first, first + step * (self.grid.shape[axis] - 1)


def _spans(
    length: int, side: int, alignment: int, overlap: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Along one axis, each tile's lines, and which of them are its own rather than overlap."""
    if length <= side + overlap:
        return [(np.arange(length), np.ones(length, bool))]
    side = round_up(ceil_div(length, ceil_div(length, side)), alignment)
    lines = np.arange(-overlap, side + overlap)
    return [(first + lines, (lines >= 0) & (lines < side)) for first in range(0, length, side)]


def _around(line: np.ndarray, trace: int, count: int) -> np.ndarray:
    """Up to `count` traces of a line, about `trace`, with its holes closed."""
    present = line[line >= 0]
    middle = int(np.flatnonzero(present == trace)[0])
    first = max(min(middle - count // 2, len(present) - count), 0)
    return present[first : first + count]
