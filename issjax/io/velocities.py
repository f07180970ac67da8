"""RMS velocity functions in seconds and m/s, from the files in which they are delivered."""

import logging
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.io.locations import Locations, bin_words
from issjax.io.tables import LONGEST_SECONDS
from issjax.io.text import is_text
from issjax.io.velocity_text import Picks, read_text_picks
from issjax.io.velocity_traces import read_trace_picks
from issjax.units import FOOT

log = logging.getLogger(__name__)

SLOWEST, FASTEST = 100, 8000
"""Velocities in m/s that an earth can have."""
WATER_IN_FEET = 4400
"""A little under the velocity of water."""
MOST_PICKS = 64
"""A function with more is simplified."""
TOLERANCE = 2e-4
"""The share by which simplifying may change a velocity: 0.4 ms in 1 s of moveout."""
REMARK = "a remark such as '# velocity in m/s'"

Locate = Callable[[np.ndarray, str | None], str]
"""The key by which points lie on the data's survey, or an InputError."""


def read_velocities(
    path: str | os.PathLike[str],
    dt: float | None = None,
    *,
    velocity_kind: str | None = None,
    feet: bool | None = None,
    headers_in_feet: bool = False,
    key: str | None = None,
    locate: Locate | None = None,
) -> dict[str, Any]:
    """The parameters `velocity` and `velocity_key` that a file gives.

    `velocity` is rows of two-way time and RMS velocity, or for several functions a dictionary of
    such rows by location. Units that the file names are believed, others are told from the
    numbers, and what could be read in two ways is refused.

    Args:
        path: Text, or SEG-Y or SU whose samples are velocities.
        dt: Not needed; every reader of a parameter's file is given it.
        velocity_kind: "rms" or "interval", whatever the file says. If neither says, it is RMS.
        feet: The user says that lengths without a unit are in feet.
        headers_in_feet: The data's headers say so of theirs.
        key: The data's header words; a pair may be where traces hold inline and crossline.
        locate: Chooses among the file's ways of locating its functions.
    """
    picks = read_text_picks(path) if is_text(path) else read_trace_picks(path, bin_words(key))
    velocities = picks.velocities * _unit(picks, path, bool(feet), headers_in_feet)
    _require_an_earth(picks.times, velocities, path)
    place_key, points = _located(picks, locate)

    places, owners = np.unique(points, axis=0, return_inverse=True)
    rows = np.c_[picks.times, velocities][np.argsort(owners, kind="stable")]
    functions = [_in_order(x, path) for x in np.split(rows, np.cumsum(np.bincount(owners))[:-1])]
    if (velocity_kind or picks.kind) == "interval":
        log.info(f"{path}: interval velocities, converted to RMS")
        functions = [_rms_of_intervals(function) for function in functions]
    elif not velocity_kind and picks.kind == "both":
        warnings.warn(
            f"{path} speaks of both RMS and interval velocities, and is taken for RMS; say which "
            "it holds with --velocity-kind",
            stacklevel=1,
        )
    elif not (velocity_kind or picks.kind):
        _doubt_that_they_are_rms(functions, path)
    functions = [_simplified(function) for function in functions]
    if len(functions) == 1:
        return {"velocity": functions[0]}
    field = dict(zip(map(tuple, places.tolist()), functions, strict=True))
    return {"velocity": field, "velocity_key": place_key}


def _located(picks: Picks, locate: Locate | None) -> Locations:
    """The first of the file's ways of locating several functions that suits the survey."""
    ways = [way for way in picks.locations if np.ptp(way.points, axis=0).any()]
    if not ways:
        return Locations(None, np.zeros((len(picks.times), 1)))
    refusals = []
    for key, points in ways:
        try:
            return Locations(locate(points, key) if locate else key, points)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _unit(picks: Picks, path: object, feet: bool, headers_in_feet: bool) -> float:
    """In m/s. Moveout goes by x / v, so a doubt about either's unit is reported."""
    slowest, fastest = picks.velocities.min(), picks.velocities.max()
    if picks.unit:
        unit = picks.unit
    elif fastest <= FASTEST / 1000:
        unit = 1000.0
    elif fastest > FASTEST or feet or (headers_in_feet and slowest >= WATER_IN_FEET):
        unit = FOOT
    elif slowest < WATER_IN_FEET:
        unit = 1.0
    else:
        raise InputError(
            f"{path} has velocities from {slowest:g} to {fastest:g}, which could be in m/s or "
            f"ft/s; name the unit in {REMARK}, or give --feet"
        )

    if unit == FOOT and not (feet or headers_in_feet):
        warnings.warn(
            f"{path} is in ft/s, but the data's offsets and coordinates are taken for metres; "
            "if they are in feet too, give --feet",
            stacklevel=1,
        )
    is_doubtful = not picks.unit and unit != 1000 and slowest < WATER_IN_FEET and fastest <= FASTEST
    if is_doubtful and (feet or headers_in_feet):
        warnings.warn(
            f"the data are in feet, and {path} starts at {slowest:g} without a unit, which is "
            f"taken for {'ft/s' if unit == FOOT else 'm/s'}; name the unit in {REMARK}",
            stacklevel=1,
        )
    return unit


def _require_an_earth(times: np.ndarray, velocities: np.ndarray, path: object) -> None:
    if not (velocities.min() >= SLOWEST and velocities.max() <= FASTEST):
        raise InputError(
            f"{path} gives velocities from {velocities.min():g} to {velocities.max():g} m/s, and "
            f"an earth's lie from {SLOWEST} to {FASTEST}; remove any null picks, and name the "
            f"unit in {REMARK}"
        )
    if not 0 <= times.min() <= times.max() <= LONGEST_SECONDS:
        raise InputError(
            f"{path} gives times from {times.min():g} to {times.max():g} s, and they must lie from "
            f"0 to {LONGEST_SECONDS}; check the unit, and name it in a remark such as "
            "'# time in ms'"
        )


def _in_order(rows: np.ndarray, path: object) -> np.ndarray:
    steps = np.diff(rows[:, 0])
    if (steps > 0).all():
        return rows
    rows = np.unique(rows, axis=0)  # sorted by time, and repeated picks count once
    if (np.diff(rows[:, 0]) == 0).any() or ((steps > 0).any() and (steps < 0).any()):
        raise InputError(
            f"the times in {path} repeat or start again, as if one place had several functions; "
            "give each in order of time, with its own CDP, inline and crossline, or X and Y"
        )
    return rows


def _rms_of_intervals(rows: np.ndarray) -> np.ndarray:
    """v_rms(t)^2 = integral of v^2 dt / t.

    A velocity holds from the pick above it. But a function that starts at time zero has no
    interval there, so it is samples of a curve, and linear between them.
    """
    times, lower = rows.T
    upper = np.r_[lower[0], lower[:-1]] if times[0] == 0 else lower
    squares = (upper**2 + upper * lower + lower**2) / 3
    integrals = np.cumsum(squares * np.diff(times, prepend=0))
    return np.c_[times, np.sqrt(np.divide(integrals, times, out=squares, where=times > 0))]


def _doubt_that_they_are_rms(functions: list[np.ndarray], path: object) -> None:
    """By Dix's formula, t v^2 rises in any earth."""
    falls = [(np.diff(times * speeds**2) < 0).any() for times, speeds in (x.T for x in functions)]
    if np.mean(falls) > 0.5:
        warnings.warn(
            f"{path} is taken for RMS velocities, but they fall faster than any earth's can; if "
            "they are interval velocities, give --velocity-kind interval",
            stacklevel=1,
        )


def _simplified(rows: np.ndarray) -> np.ndarray:
    if len(rows) <= MOST_PICKS:
        return rows
    times, velocities = rows.T
    kept = np.zeros(len(rows), bool)
    kept[[0, -1]] = True
    while True:
        errors = np.abs(np.interp(times, times[kept], velocities[kept]) / velocities - 1)
        if errors.max() <= TOLERANCE:
            return rows[kept].round(6)
        # The worst pick between each pair of those kept.
        worst = np.maximum.reduceat(errors, np.flatnonzero(kept))[np.cumsum(kept) - 1]
        kept |= (errors == worst) & (errors > TOLERANCE)
