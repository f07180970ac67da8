"""The sections through a survey that a report shows: lines, gathers and their stack."""

from typing import NamedTuple

import numpy as np

from issjax.counting import spread_over
from issjax.geometries.panels import padded
from issjax.geometries.survey import Survey
from issjax.maps import main_direction

LINES = 3
"""Inlines of a cube, and as many crosslines."""
GATHERS = 4
STACKED_MIDPOINTS = 400
STACKED_TRACES = 4
"""That a stack reads, for each column that may be shown. A high fold is thinned to that."""


class View(NamedTuple):
    """A section, from left to right."""

    name: str
    traces: np.ndarray
    """Indices in the survey: `[column]`, or `[column, fold]` with -1 for none in a stack."""
    labels: np.ndarray
    """A number for each column."""
    axis: str
    """What those numbers are."""
    breaks: tuple[int, ...] = ()
    """The columns at which another gather starts."""


def views_of(survey: Survey, among: np.ndarray, most: int) -> list[View]:
    """Sections of the traces for which `among` is true, with about `most` columns in all."""
    if (among & survey.live).any() and survey.gathers:
        return _gather_views(survey, among & survey.live, most)
    if survey.bins is not None:
        return _cube_views(survey.bins, among, most)
    traces = _thinned(np.flatnonzero(among), most)
    if survey.cdp is None:
        return [View("Section", traces, traces + 1, "Trace")]
    return [View("Section", traces, survey.cdp[traces], "CDP")]


def _cube_views(bins: np.ndarray, among: np.ndarray, most: int) -> list[View]:
    traces = np.flatnonzero(among)
    names = "Inline", "Crossline"
    numbers = [np.unique(x[traces]) for x in bins]
    lines = []
    for axis in (0, 1):
        # Where one line was selected, those that cross it hold one trace each.
        if len(numbers[1 - axis]) > 1 or len(traces) == 1:
            chosen = _thinned(numbers[axis], LINES)
            middle_first = np.roll(chosen, -(len(chosen) // 2))
            lines += [(axis, number) for number in middle_first]
    views = []
    for axis, number in lines:
        across = bins[1 - axis]
        line = traces[bins[axis, traces] == number]
        line = _thinned(line[np.argsort(across[line], kind="stable")], most // len(lines))
        views.append(View(f"{names[axis]} {number}", line, across[line], names[1 - axis]))
    return views


def _gather_views(survey: Survey, among: np.ndarray, most: int) -> list[View]:
    offsets = survey.offsets
    gathers = [x[among[x]] for x in survey.gathers if among[x].any()]
    columns = max(min(STACKED_MIDPOINTS, most // 4), 1)

    chosen = [gathers[i] for i in spread_over(len(gathers), GATHERS)]
    by_offset = [x[np.argsort(offsets[x], kind="stable")] for x in chosen]
    shown = [_thinned(x, most // 2 // len(chosen)) for x in by_offset]
    traces = np.concatenate(shown)
    breaks = tuple(np.cumsum([len(x) for x in shown[:-1]], dtype=int).tolist())
    name = f"{len(chosen)} of {len(gathers)} gathers" if len(gathers) > len(chosen) else "Gathers"
    views = [View(name, traces, offsets[traces], "Offset (m)", breaks)]

    if len(gathers) > GATHERS:
        numbers = spread_over(len(gathers), columns)
        nearest = np.array([gathers[i][np.abs(offsets[gathers[i]]).argmin()] for i in numbers])
        views.append(View("Nearest offsets", nearest, numbers + 1, "Gather"))
    return [*views, _stack_view(survey, gathers, columns, STACKED_TRACES * most)]


def _stack_view(survey: Survey, gathers: list[np.ndarray], columns: int, most: int) -> View:
    """The traces of each midpoint; or of each gather, if the headers place no midpoints."""
    traces = np.concatenate(gathers)
    numbers, axis = _midpoints(survey, traces)
    if numbers is None or len(np.unique(numbers)) == len(numbers):
        numbers, axis = np.repeat(1 + np.arange(len(gathers)), [len(x) for x in gathers]), "Gather"
    order = np.lexsort((np.abs(survey.offsets[traces]), numbers))
    labels, firsts, folds = np.unique(numbers[order], return_index=True, return_counts=True)
    chosen = spread_over(len(labels), columns)
    fold = most // len(chosen)
    members = [_thinned(traces[order[firsts[i] : firsts[i] + folds[i]]], fold) for i in chosen]
    return View("NMO stack", padded(members, max(map(len, members))), labels[chosen], axis)


def _midpoints(survey: Survey, traces: np.ndarray) -> tuple[np.ndarray | None, str]:
    """A number for the midpoint bin of each of `traces`, and its name."""
    if survey.cdp is not None:
        return survey.cdp[traces], "CDP"
    if survey.positions is None:
        return None, ""
    sources, receivers = survey.positions[:, traces]
    steps = np.abs(np.diff(receivers))
    if not steps.any():
        return None, ""
    size = np.median(steps[steps > 0]) / 2
    along = ((sources + receivers) / 2 / main_direction(receivers - sources)).real
    return size * np.round((along - along.min()) / size), "Midpoint (m)"


def _thinned(items: np.ndarray, most: int) -> np.ndarray:
    return items[spread_over(len(items), max(most, 1))]
