"""From the geometry that a marine step is given to its checked domain of plane waves."""

import math
from typing import Any

import numpy as np
from jax import Array

from issjax.arrays import require_choice
from issjax.errors import InputError
from issjax.preparation.arguments import as_frequencies, as_number, per_trace
from issjax.preparation.domains import GatherWaves, LineWaves, VerticalWaves
from issjax.transforms.band import Band
from issjax.transforms.spread import SOURCES, Spread, check_spread

EXTENSION = 0.2
"""Share of a spread or line that is extrapolated past its end."""
WIDEST_MARGIN = 16
"""Stations added to each end of a line."""
CONTINUATION = 0.08
"""Share of the record by which it is continued, within the limits below, in samples."""
SHORTEST_CONTINUATION, LONGEST_CONTINUATION = 16, 512


def padded_band(dt: float, samples: int, band: Any = None) -> Band:
    """The axes of a record and its continuation, with as much room again for multiples."""
    low, high = (0.0, 0.5 / dt) if band is None else as_frequencies("band", band, 2, dt)
    if band is not None and high * samples * dt < 1:
        raise InputError(
            f"the band ends at {high:g} Hz, under one cycle in the record's {samples * dt:g} s; "
            "give it in Hz, and dt in seconds"
        )
    added = int(np.clip(CONTINUATION * samples, SHORTEST_CONTINUATION, LONGEST_CONTINUATION))
    return Band.of(dt, samples + added, low, high, overhang=0.0, padding=samples * dt)


def choose_domain(
    data: Array,
    *,
    dt: float,
    band: Any,
    c0: Any,
    offsets: Any = None,
    source: str = "line",
    grid: Any = None,
    dx: Any = None,
) -> tuple[VerticalWaves, Array]:
    """The domain that the geometry given calls for, and an offset for every trace."""
    require_choice("source", source, SOURCES)
    if offsets is not None and dx is not None:
        raise InputError("give offsets for gathers or dx for a line, not both")
    if offsets is None and grid is not None:
        raise InputError("grid describes a gather's offsets; give offsets too, or no grid")
    samples = data.shape[-1]
    axes = padded_band(as_number("dt", dt, "s"), samples, band)
    c0 = as_number("c0, the velocity at the source and receivers,", c0, "m/s")

    if offsets is not None:
        if data.ndim < 2:
            raise InputError(f"data has shape {data.shape}; give [..., offset, time]")
        offsets, spacing, longest = check_spread(offsets, data.shape[-2], c0, grid)
        extension = spacing * math.ceil(EXTENSION * longest / spacing)
        spread = Spread.covering(spacing, longest + extension, c0, source, axes.high)
        domain = GatherWaves(axes, samples, c0, spread, extension)
        return domain, per_trace("offsets", offsets, data)

    if dx is not None:
        if data.ndim < 3 or data.shape[-3] != data.shape[-2]:
            raise InputError(
                f"data has shape {data.shape}; give [..., shot, receiver, time], "
                "with a shot and a receiver at every station"
            )
        stations, dx = data.shape[-2], as_number("dx", dx, "m")
        margin = min(math.ceil(EXTENSION * stations), WIDEST_MARGIN)
        positions = dx * np.arange(stations)
        offsets = per_trace("offsets", positions - positions[:, None], data)
        return LineWaves(axes, samples, c0, stations, dx, margin), offsets

    return VerticalWaves(axes, samples, c0), per_trace("offsets", 0.0, data)
