"""Measuring how level, gain, absorption and spectrum vary along a survey."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from issjax.conditioning.drift import find_drift
from issjax.conditioning.equaliser import ABSORPTION, KNOTS, LEVEL, MOST_FILTERED_DB, POWER
from issjax.conditioning.polynomials import legendre_terms
from issjax.conditioning.spectrograms import Spectrograms
from issjax.conditioning.zones import find_zones
from issjax.counting import ceil_div, spread_over
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.parameters import Parameters
from issjax.workflow.inspection import FIRST_LOOK, listed
from issjax.workflow.multiples import Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.tables import rounded, to_table

log = logging.getLogger(__name__)

PROBES = 256
"""Traces from all over the survey, which set the cells and show a drift."""
FEWEST = 8
MOST_MAPPED = 2**20
"""Traces whose cells are held at once. A larger survey is searched for a drift alone."""
SAMPLES_AT_ONCE = 2**20
SUSPECT_DB = 1.5
"""A survey too large for the first look is mapped only if its probes differ by so much."""
SAME_OFFSET = 0.05
"""Of the longest, by which the traces that stand for gathers may differ."""
MOST_DESCRIBED = 4
DIGITS = 4


def with_variations(pipeline: Pipeline, read: Reader) -> Parameters:
    """The pipeline's parameters with the survey's zones and drift, of which the user is told."""
    section = Section(pipeline, read)
    probes = spread_over(len(section.places), PROBES)
    if len(probes) < FEWEST:
        return pipeline.parameters
    traces, geometry = section.working(probes), pipeline.geometry
    times = geometry.origin + geometry.dt * np.arange(geometry.samples)
    cells = Spectrograms.of(traces, times) if traces.any() else None
    if cells is None:
        return pipeline.parameters
    count = len(section.places)
    is_small = count * geometry.samples <= FIRST_LOOK
    is_mapped = count <= MOST_MAPPED and (is_small or cells.scatter(traces) > SUSPECT_DB)
    if is_mapped and (zones := _zones(section, cells)):
        section = section.changed(cells, **zones)
        traces = section.working(probes)
    if drift := _drift(section, cells, probes, traces):
        section = section.changed(cells, drift_terms=drift)
    return section.pipeline.parameters


@dataclass(frozen=True, eq=False)
class Section:
    """The traces that stand for a survey: all of a stack, or one offset of each gather."""

    pipeline: Pipeline
    read: Reader

    @property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood.of(self.pipeline.geometry.survey)

    @cached_property
    def places(self) -> np.ndarray:
        survey, neighbourhood = self.pipeline.geometry.survey, self.neighbourhood
        offsets = survey.offsets[neighbourhood.traces]
        if survey.gathers and len(offsets):
            misses = np.abs(offsets - np.quantile(offsets, 0.5, method="lower"))
            places = [neighbourhood.places[run] for run in neighbourhood.runs]
            nearest = np.array([x[misses[x].argmin()] for x in places])
            return nearest[misses[nearest] <= SAME_OFFSET * np.abs(offsets).max()]
        # Gathers that are taken trace by trace would show their decay with offset as zones.
        steps = np.diff(offsets)
        is_prestack = survey.bins is None and (steps > 0).any() and (steps < 0).any()
        return np.arange(0 if is_prestack else len(offsets))

    def working(self, rows: np.ndarray) -> np.ndarray:
        traces = self.neighbourhood.traces[self.places[rows]]
        return self.pipeline.working(traces, self.read(traces))

    def changed(self, cells: Spectrograms, **tables: list | None) -> "Section":
        parameters = self.pipeline.parameters.changed(
            conditioned_survey=self.neighbourhood.sizes, term_limits=tuple(cells.axes), **tables
        )
        return Section(replace(self.pipeline, parameters=parameters), self.read)


def _zones(section: Section, cells: Spectrograms) -> dict[str, list | None]:
    count, neighbourhood = len(section.places), section.neighbourhood
    parts = np.array_split(np.arange(count), ceil_div(count * len(cells.times), SAMPLES_AT_ONCE))
    decibels = np.concatenate([cells.decibels(section.working(x)) for x in parts if len(x)])
    known = np.flatnonzero(np.isfinite(decibels).any((1, 2)))
    if len(known) < FEWEST:
        return {}
    grid = _grid(neighbourhood, section.places[known])
    zones = find_zones(cells, decibels[known], grid, lambda rows: section.working(known[rows]))
    if zones is None:
        return {}
    # A trace that was not measured joins the first measured one in its gather, or after it.
    starts = np.arange(len(neighbourhood.traces))
    if section.pipeline.geometry.survey.gathers:
        starts = np.searchsorted(*[neighbourhood.coordinates[1]] * 2)
    numbers = zones.numbers[np.searchsorted(section.places[known], starts).clip(max=len(known) - 1)]
    for zone, terms in enumerate(zones.terms[1 : MOST_DESCRIBED + 1], 1):
        traces = listed(section.pipeline.geometry.survey, numbers == zone)
        log.info(f"found another recording in {traces}: {_described(cells, terms[None])}")
    if len(zones.terms) > MOST_DESCRIBED + 1:
        log.info(f"found {len(zones.terms)} differently recorded zones in all")
    return {"zones": to_table(numbers, 0), "zone_terms": rounded(zones.terms[1:], DIGITS).tolist()}


def _grid(neighbourhood: Neighbourhood, places: np.ndarray) -> np.ndarray:
    """`[row, column]` indices into `places`, or -1 in a cube's holes. A line has none."""
    rows, columns = neighbourhood.coordinates[:, places]
    if not rows.any():
        return np.arange(len(places))[None]
    grid = np.full((rows.max() + 1, columns.max() + 1), -1)
    grid[rows, columns] = np.arange(len(places))
    return grid


def _drift(
    section: Section, cells: Spectrograms, probes: np.ndarray, traces: np.ndarray
) -> list | None:
    known = traces.any(1)
    positions = section.neighbourhood.positions[:, section.places[probes[known]]]
    drift = find_drift(cells, traces[known], positions) if known.sum() >= FEWEST else None
    if drift is None:
        return None
    terms = legendre_terms(positions, drift.degrees) @ drift.terms
    log.info(f"found a drift along the survey: {_described(cells, terms)}")
    return np.c_[drift.degrees, rounded(drift.terms, DIGITS)].tolist()


def _described(cells: Spectrograms, terms: np.ndarray) -> str:
    """The range of each of `terms` `[trace, term]` that plays a part."""

    def span(values: np.ndarray) -> str:
        low, high = (f"{x:+.2g}" for x in (values.min(), values.max()))
        return low if low == high else f"{low} to {high}"

    words = {
        "level {} dB at 1 s": terms[:, LEVEL],
        "power of time {}": terms[:, POWER],
        "1/Q {}": terms[:, ABSORPTION],
        f"spectrum to {cells.axes.highest:g} Hz {{}} dB": terms[:, -KNOTS:].clip(
            -MOST_FILTERED_DB, MOST_FILTERED_DB
        ),
    }
    return ", ".join(text.format(span(x)) for text, x in words.items() if x.any())
