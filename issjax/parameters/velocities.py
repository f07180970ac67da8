"""Several velocity functions, as the parameters hold them."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.parameters.declaration import Series, Table

TYPICAL_PICKS = 32


def is_function(rows: Any) -> bool:
    """Whether `rows` are pairs of a time and a velocity, with rising times."""
    if not len(rows) or any(len(row) != 2 for row in rows):
        return False
    times_rise = all(upper[0] < lower[0] for upper, lower in pairwise(rows))
    return times_rise and all(0 <= time < math.inf and 0 < v < math.inf for time, v in rows)


def unpacked(row: Series) -> tuple[Series, np.ndarray]:
    """A row of `velocity_field` is a location of one number or two, then pairs of picks."""
    width = 2 - len(row) % 2
    return row[:width], np.reshape(row[width:], (-1, 2))


def is_field(rows: Table) -> bool:
    if not rows or min(map(len, rows)) < 3:
        return False
    places, functions = zip(*map(unpacked, rows), strict=True)
    are_alike = len(set(map(len, places))) == 1 and np.isfinite(places).all()
    return (
        bool(are_alike)
        and len(set(places)) == len(rows)
        and all(is_function(x.tolist()) for x in functions)
    )


def with_field(named: Mapping[str, Any]) -> dict[str, Any]:
    """`named`, with a `velocity` that maps locations to functions in the form that is stored.

    The functions go to `velocity_field`, and `velocity` becomes their mean. A single function
    clears any field that saved parameters hold.
    """
    velocity = named.get("velocity")
    if velocity is None:
        return dict(named)
    cleared = {"velocity_field": None, "velocity_key": None, **named}
    if not isinstance(velocity, Mapping):
        return cleared
    try:
        places = np.array([np.ravel(place) for place in velocity], float)
        functions = [np.asarray(rows, float) for rows in velocity.values()]
        is_sound = places.shape[1] in (1, 2) and all(is_function(x.tolist()) for x in functions)
    except (TypeError, ValueError, IndexError):
        is_sound = False
    if not is_sound:
        raise InputError(
            "velocity is a dictionary, so it must map locations, all of one number or all of two, "
            "to rows of two-way time in seconds, rising, and RMS velocity in m/s"
        )
    field = [
        np.r_[place, rows.ravel()].tolist() for place, rows in zip(places, functions, strict=True)
    ]
    return cleared | {"velocity": _mean(functions), "velocity_field": field}


def _mean(functions: list[np.ndarray]) -> np.ndarray:
    times = np.unique(np.concatenate([rows[:, 0] for rows in functions]))
    if len(times) > TYPICAL_PICKS:
        times = np.linspace(times[0], times[-1], TYPICAL_PICKS).round(6)
    velocities = np.mean([np.interp(times, *rows.T) for rows in functions], axis=0)
    return np.c_[times, velocities.round(2)]
