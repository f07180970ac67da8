"""Velocities that are delivered as the samples of SEG-Y or SU traces."""

import logging
import math
import os

import numpy as np

from issjax.errors import InputError
from issjax.io.doubts import says_depth, text_header
from issjax.io.identification import DEAD, OTHER_DOMAINS
from issjax.io.layout import NPY
from issjax.io.locations import Locations, places_of_traces
from issjax.io.reader import TraceFile
from issjax.io.tables import LARGEST
from issjax.io.velocity_text import Picks, kind_in, unit_in

log = logging.getLogger(__name__)

MOST_FUNCTIONS = 2500
"""Of a larger file, evenly spaced traces are kept, since all are stored with the parameters."""


def read_trace_picks(path: str | os.PathLike[str], bin_words: list[str] | None) -> Picks:
    """Every defined sample as a pick. `bin_words` hold the data's inline and crossline."""
    with TraceFile(path) as file:
        if file.layout.container == NPY or file.known_dt is None:
            raise InputError(
                f"{path} states no sample interval; give velocities as SEG-Y or SU that does, or "
                "as text"
            )
        headers = file.geometry(bin_words or ())
        trid = headers.words["trid"]
        if says_depth(file.layout) or np.isin(trid, list(OTHER_DOMAINS)).any():
            raise InputError(
                f"{path} seems by its headers not to be in time; give velocities in two-way time"
            )
        places = places_of_traces(headers, bin_words)
        if "iline,xline" not in places:
            places = places_of_traces(headers)
        traces = _thinned(np.flatnonzero(trid != DEAD), places.get("iline,xline"))
        if len(traces) < np.count_nonzero(trid != DEAD):
            log.info(f"{path}: {len(traces)} of {file.count} velocity functions are kept")
        samples = file.read(traces, checked=False).astype(float)
        times = headers.t0[traces, None] + file.dt * np.arange(file.samples)
        text = text_header(file.layout)

    is_fill = samples <= 0
    if np.unique(samples[is_fill]).size > 3 or is_fill.all():
        raise InputError(f"{path} holds samples that are no velocities; is it seismic data?")
    row, sample = np.nonzero((samples > 0) & (samples < LARGEST) & (times >= 0))
    ways = [Locations(key, points[traces]) for key, points in places.items()]
    ways = [way for way in ways if len(np.unique(way.points, axis=0)) == len(traces)]
    if len(traces) > 1 and not ways:
        raise InputError(
            f"the headers of {path} do not tell its {len(traces)} traces apart by inline and "
            "crossline, by CDP or by X and Y; fill in one of those"
        )
    ways = [Locations(key, points[row]) for key, points in ways]
    unit = unit_in(text.splitlines())
    return Picks(times[row, sample], samples[row, sample], unit, kind_in(text), ways)


def _thinned(traces: np.ndarray, bins: np.ndarray | None) -> np.ndarray:
    """About `MOST_FUNCTIONS` or fewer: on a coarser grid of bins, or else evenly in the file."""
    if len(traces) <= MOST_FUNCTIONS:
        return traces
    if bins is not None and np.ptp(bins[traces], axis=0).all():
        step = math.ceil(math.sqrt(len(traces) / MOST_FUNCTIONS))
        kept = np.ones(len(traces), bool)
        for numbers in bins[traces].T:
            lines = np.unique(numbers)
            kept &= np.isin(numbers, [*lines[::step], lines[-1]])
        if kept.sum() > MOST_FUNCTIONS / 10:  # a crooked line's bins miss any grid
            return traces[kept]
    return traces[np.linspace(0, len(traces) - 1, MOST_FUNCTIONS).round().astype(int)]
