"""Shots and receivers over an area, placed along and across their receiver lines."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from issjax.counting import spread_over
from issjax.errors import InputError
from issjax.geometries.line_positions import LinePositions, usual_step
from issjax.maps import main_direction

MEASURED_SHOTS = 16
ONE_LINE = 0.4
"""Stations less than this share of the receivers' spacing apart sideways are on one line."""


@dataclass(frozen=True)
class AreaPositions:
    """The survey as two lines at right angles. Each gives every trace one of its coordinates."""

    along: LinePositions
    across: LinePositions

    @property
    def ends(self) -> np.ndarray:
        """`[2, trace]` sources and receivers, as along + i across."""
        along, across = self.along, self.across
        return np.stack(
            [along.sources + 1j * across.sources, along.receivers + 1j * across.receivers]
        )


def place_on_area(
    positions: np.ndarray | None, live: np.ndarray, shots: list[np.ndarray]
) -> AreaPositions:
    """`positions` are a `Survey`'s, and `shots` hold each shot's traces."""
    count = 0 if positions is None else len(np.unique(positions[0, live]))
    if positions is None or count == 1:
        raise InputError(
            "3D prediction needs several shots with coordinates, and sx, sy, gx and gy give "
            f"{count or 'none'}; fill those words, or process each gather alone with --mode 1.5d"
        )
    usable = [x[live[x]] for x in shots if live[x].any()]
    spreads = [np.unique(positions[1, usable[i]]) for i in spread_over(len(usable), MEASURED_SHOTS)]
    spreads = [x for x in spreads if len(x) > 1]
    if not spreads:
        raise InputError(
            f"each of the {count} source positions has one receiver position, and 3D prediction "
            "needs shot gathers; process a stack with --mode cube"
        )
    steps = np.concatenate([_steps_to_neighbours(x) for x in spreads])
    spacing = usual_step(np.abs(steps))
    points = (positions - positions[1, live][0]) / _direction(steps)
    along, across = points.real, points.imag

    def between_lines(coordinates: np.ndarray) -> float:
        gaps = np.diff(np.sort(coordinates))
        return usual_step(gaps[gaps > ONE_LINE * spacing])

    if (width := np.ptp(across[:, live].mean(0))) < spacing:
        raise InputError(
            f"every midpoint lies within {width:.3g} m of one line, which says nothing of "
            "cross-dip; use --mode 2d"
        )
    # One streamer, or receivers scattered sideways, leave the grid free to be square.
    sideways = max(between_lines((x / _direction(steps)).imag) for x in spreads) or spacing
    return AreaPositions(
        LinePositions(along[0], along[1], spacing, between_lines(along[0, live])),
        LinePositions(across[0], across[1], sideways, between_lines(across[0, live])),
    )


def _steps_to_neighbours(receivers: np.ndarray) -> np.ndarray:
    on_map = np.stack([receivers.real, receivers.imag], 1)
    return receivers[KDTree(on_map).query(on_map, 2)[1][:, 1]] - receivers


def _direction(steps: np.ndarray) -> complex:
    """Of the receiver lines. On a square grid the `steps` go both ways, and either will do."""
    units = steps / np.abs(steps)
    # Fourth powers cannot tell the two ways apart, so they find the grid's angle from both.
    turn = np.exp(0.25j * np.angle(np.sum(units**4)))
    main = main_direction(units / turn)
    return complex(turn if abs(main.real) >= abs(main.imag) else 1j * turn)
