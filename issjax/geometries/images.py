"""A stack that is no normal-incidence section: how its traces reach `predict_image`.

Under dip a trace's multiples come from its neighbours too. So each panel is predicted within a
tile, which reaches farther by as much as the multiples travel sideways.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from issjax.counting import ceil_div
from issjax.devices import by_traces, namespace, on_devices
from issjax.geometries.base import Geometry
from issjax.geometries.fields import mapped, numbers_of
from issjax.geometries.panels import Panels, taken
from issjax.geometries.velocities import VelocityField
from issjax.parameters import Parameters
from issjax.prediction import Prediction
from issjax.prediction.image import predict_image
from issjax.transforms.shaping import reshaped

BLOCK = 128
"""Traces that are predicted at a time without dip. Each block inverts the stacking anew."""
REACH_IN_DEPTHS = 0.25
"""How far sideways a multiple's reflections lie, against the record's greatest depth."""
LEAST_REACH = 8
MOST_REACH = 256, 32
"""In traces, on a line and in a cube, where every tile predicts its margins again."""
SAMPLES_IN_TILE = 2**23
LOCAL_TRACES = 256
"""Of a line's panels where the velocity varies, since a tile has one function."""
VELOCITY_PICKS = 48
"""At which a field of velocities is read, for the one function of a block or a tile."""
LEAST_FILLED = 0.25
"""A sample's traces that fill less of their bounding box are too scattered to show a dip."""


@dataclass(frozen=True, eq=False)
class Tiled(Panels):
    """Panels, each with the tile that it is predicted in."""

    tiles: np.ndarray
    """`[panel, *lateral]` indices in the survey, or -1 in a hole."""


def reach(parameters: Parameters, geometry: Geometry, axes: int) -> np.ndarray:
    """The traces by which a tile must pass its panel, along each of the lateral `axes`."""
    bottom = geometry.origin + geometry.length
    depth = np.interp(bottom, *np.array(parameters.velocity).T) * bottom / 2
    # Migration moves an event about as far again.
    metres = REACH_IN_DEPTHS * depth * (2 if parameters.migrated is False else 1)
    traces = np.ceil(metres / _bin_size(parameters, axes))
    return traces.clip(LEAST_REACH, MOST_REACH[axes - 1]).astype(int)


def tile_side(parameters: Parameters, geometry: Geometry, overlap: int) -> int:
    """The lines that a cube's tile owns: at least half of all that it predicts along an axis."""
    margins = 2 * (overlap + int(reach(parameters, geometry, 2).max()))
    return max(math.isqrt(SAMPLES_IN_TILE // geometry.samples) - margins, margins)


def tiled(piece: Panels, grid: np.ndarray, places: np.ndarray, margins: np.ndarray) -> Tiled:
    """`piece` with its tiles. `grid` holds the survey's traces, and `places` are theirs in it.

    At the survey's edges a tile moves inward, so that all have one shape.
    """
    panels = np.where(piece.rows >= 0, piece.traces[piece.rows], -1)
    sizes = np.minimum(np.array(panels.shape[1:]) + 2 * margins, grid.shape)
    tiles = []
    for panel in panels:
        first = places[:, panel[panel >= 0]].min(1)
        corner = (first - margins).clip(0, grid.shape - sizes)
        tiles.append(grid[tuple(map(slice, corner, corner + sizes))])
    around = np.array(tiles)
    return Tiled.of(panels, piece.owned, around[around >= 0], tiles=around)


def tiles_of(piece: Panels, grid: np.ndarray, places: np.ndarray) -> list[np.ndarray] | None:
    """A piece's tiles. A sample has none, and gets the box round each of its panels."""
    if isinstance(piece, Tiled):
        return list(piece.tiles)
    boxes = []
    for rows in piece.rows:
        traces = piece.traces[rows[rows >= 0]]
        box = grid[tuple(map(slice, places[:, traces].min(1), places[:, traces].max(1) + 1))]
        if len(traces) < LEAST_FILLED * box.size:
            return None
        boxes.append(np.where(np.isin(box, traces), box, -1))
    return boxes


def predicted(
    parameters: Parameters,
    geometry: Geometry,
    piece: Panels,
    traces: Any,
    tiles: list[np.ndarray] | None,
) -> Prediction:
    """The multiples of a piece's `traces`: in `tiles` under dip, and otherwise each alone."""
    live = np.flatnonzero(geometry.survey.live)
    leader = int(live[len(live) // 2])
    options = geometry.series_options(parameters, leader) | _stacking(parameters)
    options |= {"start": geometry.origin, "full_output": True}
    own = geometry.trace_options(parameters, piece.traces)
    # The stretch is undone for one wavelet, to which the traces with others are shaped.
    wavelets = own.pop("wavelet", None)
    if wavelets is not None:
        shared = namespace(wavelets).broadcast_to(options["wavelet"], wavelets.shape)
        traces = by_traces(reshaped, traces, wavelets, shared)
    if parameters.velocity_field:
        times = geometry.origin + np.linspace(0, geometry.length, VELOCITY_PICKS)
        speeds = VelocityField.of(parameters, geometry.survey).at(piece.traces, times)
        own["velocity"] = np.stack(np.broadcast_arrays(times, speeds), -1)
    if tiles is None:
        prediction = _in_blocks(options, traces, own)
    else:
        prediction = _in_tiles(parameters, options, piece, traces, own, tiles)
    if wavelets is None:
        return prediction
    return replace(
        prediction, multiples=by_traces(reshaped, prediction.multiples, shared, wavelets)
    )


def _stacking(parameters: Parameters) -> dict[str, Any]:
    names = ("stack_offsets", "stretch_mute", "stack_angles") if parameters.is_stacked else ()
    return {name: numbers_of(x) for name, x in parameters.given("velocity", *names).items()}


def _bin_size(parameters: Parameters, axes: int) -> np.ndarray:
    return np.broadcast_to(np.array(parameters.bin_size, float), axes)


def _together(options: dict[str, Any], traces: Any, own: dict[str, Any]) -> Prediction:
    """`own` holds values for each of `traces`, which share their mean velocity."""
    if "velocity" in own:
        own = own | {"velocity": own["velocity"].reshape(-1, VELOCITY_PICKS, 2).mean(0)}
    return predict_image(traces, **options | own)


def _in_blocks(options: dict[str, Any], traces: Any, own: dict[str, Any]) -> Prediction:
    count, predict = len(traces), partial(_together, options)
    rows = np.arange(BLOCK * ceil_div(count, BLOCK)).clip(max=count - 1).reshape(-1, BLOCK)
    blocks = mapped(on_devices, predict, *jax.tree.map(lambda x: x[rows], (traces, own)))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], blocks)


def _in_tiles(
    parameters: Parameters,
    options: dict[str, Any],
    piece: Panels,
    traces: Any,
    own: dict[str, Any],
    tiles: list[np.ndarray],
) -> Prediction:
    xp, sizes = namespace(traces, own), _bin_size(parameters, tiles[0].ndim)
    results, sources, done = [], np.zeros(len(piece.traces), int), 0
    for tile, panel in zip(tiles, piece.rows, strict=True):
        # A cube's single inline or crossline is a section.
        long = [axis for axis, size in enumerate(tile.shape) if size > 1] or [0]
        tile = tile.reshape([tile.shape[axis] for axis in long])
        rows = np.where(tile >= 0, np.searchsorted(piece.traces, tile), -1)
        fields = jax.tree.map(lambda x, rows=rows: x[np.where(rows >= 0, rows, rows.max())], own)
        dip = {"bin_size": sizes[long].squeeze(), "migrated": parameters.migrated is not False}
        result = _together(options | dip, taken(traces, rows), fields)
        flat = [
            xp.asarray(x).reshape(tile.size, *x.shape[tile.ndim :]) for x in jax.tree.leaves(result)
        ]
        results.append(jax.tree.unflatten(jax.tree.structure(result), flat))
        wanted = np.flatnonzero(np.isin(rows, panel[panel >= 0]))
        sources[rows.ravel()[wanted]] = done + wanted
        done += tile.size
    # Traces that were only context get another's prediction, and nothing reads it.
    return jax.tree.map(lambda *parts: xp.concatenate(parts)[sources], *results)
