"""A picked horizon, placed on a survey's traces."""

import logging
import warnings
from dataclasses import replace

import numpy as np

from issjax.errors import InputError
from issjax.geometries.placing import WORDS, Interpolator
from issjax.geometries.survey import Survey
from issjax.parameters.limits import Picks

log = logging.getLogger(__name__)

REPEAT_TOLERANCE = 0.01
"""Seconds by which picks at one location may differ and still be of one horizon."""
MOST_REPEATED = 0.2
"""The share of locations that may have differing picks, as they do at reverse faults."""
WELL_COVERED = 0.5
"""The share of the traces among the picks, under which the user is warned."""


def located(picks: Picks, survey: Survey) -> Picks:
    """`picks` with only the reading of their locations that suits `survey`, which is reported."""
    places = {key: points[survey.live] for key, points in survey.places.items()}
    usable = [(key, points) for key, points in picks.locations if key in places]
    if not usable:
        wanted = " or ".join(dict.fromkeys(WORDS[key] for key, _ in picks.locations))
        held = ", ".join(WORDS[key] for key in places) or "no locations"
        raise InputError(
            f"{picks.name} is picked by {wanted}, and the traces have {held}; export it as the "
            "traces are located, or give an array of times"
        )
    single = [x for x in usable if _has_one_time_a_place(x[1].values, picks.times.values)]
    if not single:
        raise InputError(
            f"{picks.name} has several times at most of its locations; export one horizon of one "
            "line or cube to a file"
        )
    key, points = max(single, key=lambda x: _overlap(x[1].values, places[x[0]]))
    share = _share_among(np.unique(points.values, axis=0), places[key])
    if share == 0:
        raise InputError(
            f"{picks.name} misses the survey: its picks lie at {_extent(points.values)}, and the "
            f"traces' {WORDS[key]} at {_extent(places[key])}; check that both are of one survey, "
            "and the order of the columns"
        )
    covers = f"{picks.name}: placed by {WORDS[key]}, it covers {share:.0%} of the traces"
    rest = "; the others take the time at its nearest edge" * (share < 1)
    if share < WELL_COVERED:
        warnings.warn(covers + rest, stacklevel=1)
    else:
        log.info(covers + rest)
    return replace(picks, locations=((key, points),))


def times_on(picks: Picks, survey: Survey) -> np.ndarray:
    """The time on every trace, from picks that have been `located`. Holes are interpolated."""
    key, points = picks.locations[0]
    distinct, times, _ = _merged(points.values, picks.times.values)
    corners, shares = Interpolator(distinct).weights(survey.places[key])
    return np.sum(times[corners] * shares, 1)


def _merged(points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct points, the mean time at each, and the root-mean-square scatter about it."""
    distinct, which, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    which = which.ravel()
    means = np.bincount(which, times) / counts
    return distinct, means, np.sqrt(np.bincount(which, (times - means[which]) ** 2) / counts)


def _has_one_time_a_place(points: np.ndarray, times: np.ndarray) -> bool:
    return bool(np.mean(_merged(points, times)[2] > REPEAT_TOLERANCE / 2) <= MOST_REPEATED)


def _overlap(points: np.ndarray, places: np.ndarray) -> float:
    """What two bounding boxes share of the span of both, as a geometric mean over the axes.

    It is negative if they are apart, and the more so the farther.
    """
    lows, highs = (np.array([f(points, 0), f(places, 0)]) for f in (np.min, np.max))
    # One is added for a single line, whose box has no width.
    shares = (highs.min(0) - lows.max(0) + 1) / (highs.max(0) - lows.min(0) + 1)
    return float(shares.min() if shares.min() <= 0 else shares.prod() ** (1 / len(shares)))


def _share_among(points: np.ndarray, places: np.ndarray) -> float:
    """The share of `places` between `points`, or within half their usual spacing of them."""
    from scipy.spatial import KDTree  # slow to import, and only horizons need it

    corners, shares = Interpolator(points).weights(places)
    nearest_inside = np.sum(points[corners] * shares[..., None], 1)
    spacing = np.median(KDTree(points).query(points, 2)[0][:, 1]) if len(points) > 1 else 1
    return float(np.mean(np.linalg.norm(nearest_inside - places, axis=1) <= spacing / 2))


def _extent(points: np.ndarray) -> str:
    return " by ".join(f"{axis.min():.10g} to {axis.max():.10g}" for axis in points.T)
