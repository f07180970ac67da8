"""Midpoint gathers of a line, merged with their neighbours until every offset is there.

A midpoint gather of a streamer line holds only every second or fourth offset, and is aliased.
"""

import numpy as np

from issjax.io.geometry import HeaderGeometry
from issjax.maps import main_direction

MOST_MERGED = 4
"""More would smear dipping reflectors."""
SPARSEST = 8
"""Gathers with a smaller share of the offsets than one in so many are those of a 3D survey."""
CROOKED = 0.2
"""Of the longest offset, by which a line's midpoints may stray from it."""


def midpoint_numbers(geometry: HeaderGeometry) -> np.ndarray | None:
    """From 0 up along the line: by the cdp word, or else by the coordinates, if either tells."""
    live, cdp = geometry.live, geometry.words["cdp"].astype(np.int64)
    if np.ptp(cdp[live]):
        return (cdp - cdp[live].min()) // np.gcd.reduce(np.diff(np.unique(cdp[live])))
    if not geometry.has_coordinates:
        return None
    midpoints = geometry.positions.mean(0)
    along = (midpoints - midpoints[live][0]) / main_direction(geometry.spans[live])
    sources = geometry.positions[0, live]
    steps = np.diff(np.sort(geometry.offsets[live][sources == sources[len(sources) // 2]]))
    is_crooked = np.ptp(along.imag[live]) > CROOKED * np.abs(geometry.offsets[live]).max()
    if is_crooked or not steps.any():
        return None
    bins = (along.real - along.real[live].min()) / (np.median(steps[steps > 0]) / 2)
    return np.where(live, bins, 0).round().astype(np.int64)


def usual_merge(geometry: HeaderGeometry, numbers: np.ndarray) -> int:
    """How many neighbouring midpoints hold each of a shot's offsets about once."""
    live = geometry.live
    channels = len(np.unique(geometry.offsets[live].round()))
    if np.ptp(shots := geometry.words["fldr"][live]):
        channels = min(channels, _fullest(shots))
    share = round(channels / _fullest(numbers[live]))
    return 1 if share > SPARSEST else int(np.clip(share, 1, MOST_MERGED))


def _fullest(labels: np.ndarray) -> int:
    return int(np.unique(labels, return_counts=True)[1].max())
