"""Midpoint gathers at the end of a line, which lack the near offsets that the series needs."""

import numpy as np

from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey

SMALLEST_GAP = 3
"""Traces. Fewer are filled well enough from their own gather."""


def with_near_offsets(survey: Survey, gathers: list[np.ndarray]) -> dict[int, np.ndarray]:
    """By its number, each such gather with the nearest traces along the line that fill its gap.

    `gathers` are in order of offset, and so are the results, which are no longer than they.
    """
    distances = np.where(survey.live, np.abs(survey.offsets), np.inf)
    neighbourhood, rows = Neighbourhood.of(survey), max(map(len, gathers))
    runs = neighbourhood.runs
    nearest = np.array([distances[run].min() for run in runs])
    usual = np.sort(distances[max(runs, key=len)]) if runs else np.zeros(0)
    filled = {}
    for number, gather in enumerate(gathers):
        gap = distances[gather].min()
        if gap == np.inf or np.sum(usual < gap) < SMALLEST_GAP:
            continue
        own = neighbourhood.coordinates[1, neighbourhood.places[gather[survey.live[gather]][0]]]
        borrowed = []
        while np.any(nearest < gap):
            donors = np.flatnonzero(nearest < gap)
            donor = runs[donors[np.abs(donors - own).argmin()]]
            borrowed.append(donor[distances[donor] < gap])
            gap = distances[donor].min() * (np.sum(usual < distances[donor].min()) >= SMALLEST_GAP)
        traces = np.concatenate([gather, *borrowed])[:rows]
        filled[number] = traces[np.argsort(survey.offsets[traces], kind="stable")]
    return filled
