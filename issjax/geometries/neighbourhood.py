"""A survey's live traces in an order that keeps neighbours together, however they were sorted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from issjax.conditioning.polynomials import normalised
from issjax.geometries.bins import places_of
from issjax.geometries.survey import Survey

_KNOWN: "WeakKeyDictionary[Survey, Neighbourhood]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A trace's *place* is its number in this order, from 0."""

    runs: list[np.ndarray]
    """Indices in the survey: each gather by offset, or a whole stack, or a cube to and fro."""
    count: int
    """Of all the survey's traces, live or not."""
    coordinates: np.ndarray
    """`[2, place]` rows and columns: a cube's bins, or 0 and the number of a trace or gather."""

    @classmethod
    def of(cls, survey: Survey) -> "Neighbourhood":
        if survey not in _KNOWN:  # sorting a survey for each of its pieces would be slow
            _KNOWN[survey] = cls._sorted(survey)
        return _KNOWN[survey]

    @classmethod
    def _sorted(cls, survey: Survey) -> Self:
        runs = _gathers(survey) if survey.gathers else [_section(survey)]
        if survey.gathers:
            columns = np.repeat(np.arange(len(runs)), list(map(len, runs)))
        elif survey.bins is not None and len(runs[0]):
            return cls(runs, survey.count, places_of(survey.bins[:, runs[0]]))
        else:
            columns = np.arange(len(runs[0]))
        return cls(runs, survey.count, np.stack([0 * columns, columns]))

    @cached_property
    def traces(self) -> np.ndarray:
        """The index in the survey of the trace at each place."""
        return np.concatenate([np.zeros(0, int), *self.runs])

    @property
    def sizes(self) -> tuple[int, int]:
        """How many places and runs there are. Places mean other traces where these differ."""
        return len(self.traces), len(self.runs)

    @cached_property
    def positions(self) -> np.ndarray:
        """The `coordinates`, stretched to run from -1 to 1."""
        return normalised(self.coordinates)

    @cached_property
    def places(self) -> np.ndarray:
        """The place of each of the survey's traces, or -1 if it is not live."""
        places = np.full(self.count, -1)
        places[self.traces] = np.arange(len(self.traces))
        return places


def _section(survey: Survey) -> np.ndarray:
    live = np.flatnonzero(survey.live)
    if survey.bins is not None and len(live):
        rows, columns = places_of(survey.bins[:, live])
        return live[np.lexsort((np.where(rows % 2, -columns, columns), rows))]
    if survey.cdp is not None and len(np.unique(survey.cdp[live])) == len(live):
        return live[np.argsort(survey.cdp[live])]
    return live


def _gathers(survey: Survey) -> list[np.ndarray]:
    midpoints = np.zeros(survey.count, complex)
    if survey.positions is not None:
        midpoints = survey.positions.mean(0)
    elif survey.cdp is not None:
        midpoints = survey.cdp.astype(complex)
    gathers = [x[survey.live[x]] for x in survey.gathers if survey.live[x].any()]
    gathers = [
        x[np.lexsort((midpoints[x].imag, midpoints[x].real, survey.offsets[x]))] for x in gathers
    ]
    # Shots are placed by their source, since their spreads may change.
    centres = np.array([_centre(survey, x, midpoints) for x in gathers], complex)
    along, across = centres.real, centres.imag
    if len(centres) and np.ptp(across) > np.ptp(along):
        along, across = across, along
    return [gathers[i] for i in np.lexsort((across, along))]


def _centre(survey: Survey, gather: np.ndarray, midpoints: np.ndarray) -> complex:
    if survey.positions is not None and len(np.unique(survey.positions[0, gather])) == 1:
        return survey.positions[0, gather[0]]
    return midpoints[gather].mean()
