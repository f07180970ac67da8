"""A top and a bottom in time. Each is one time, an array over the traces, or a picked horizon."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.parameters.declaration import Record, Rule, Varies
from issjax.parameters.field import Field, as_field
from issjax.parameters.kinds import conformed, is_traced

KEYS = {"cdp": 1, "iline,xline": 2, "x,y": 2}
"""The ways in which picks are located, and the numbers that each takes."""


@dataclass(frozen=True)
class Picks:
    """A horizon as it was picked. It suits any file of the survey, whatever its traces."""

    name: str
    times: Field
    """`[pick]`, two-way at zero offset, in seconds."""
    locations: tuple[tuple[str, Field], ...]
    """Keys with their points `[pick, 1 or 2]`: each way that the file can be read."""

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Picks | None":
        """From what `stored` gives; None if that is damaged."""
        try:
            times = Field(stored["times"])
            locations = tuple((x["key"], Field(x["points"])) for x in stored["locations"])
            fit = all(x.shape == (*times.shape, KEYS[key]) for key, x in locations)
            numbers = times, *(points for _, points in locations)
            is_sound = fit and locations and all(np.isfinite(x.extremes).all() for x in numbers)
            return cls(str(stored["name"]), times, locations) if is_sound else None
        except (KeyError, TypeError, ValueError):
            return None

    def stored(self) -> dict[str, Any]:
        locations = [{"key": key, "points": points} for key, points in self.locations]
        return {"name": self.name, "times": self.times, "locations": locations}

    def __format__(self, form: str) -> str:
        return self.name


def as_limits(value: Any) -> tuple[Any, Any] | None:
    """`value` as a top and a bottom, or None if it is no such pair. An open end is infinite."""
    is_sequence = isinstance(value, tuple | list) or getattr(value, "ndim", 0) > 0
    if not is_sequence or len(value) != 2:
        return None
    top, bottom = _limit(value[0], -math.inf), _limit(value[1], math.inf)
    return None if top is None or bottom is None else (top, bottom)


def are_times(limits: tuple[Any, Any]) -> bool:
    """Whether both are plain times, the same on every trace."""
    return all(isinstance(x, float | int) for x in limits)


def _limit(value: Any, if_open: float) -> Any:
    if value is None:
        return if_open
    if isinstance(value, Picks) or (is_traced(value) and hasattr(value, "shape")):
        return value
    if isinstance(value, Mapping):
        return Picks.of(value)
    return as_field(value, 0) or conformed(value, float)


def _are_in_order(limits: tuple[Any, Any], _: Record) -> bool:
    return not are_times(limits) or limits[0] < limits[1]


LIMITS: dict[str, Any] = {
    "metavar": "TOP BOTTOM",
    "unit": "s",
    "rules": (Rule(_are_in_order, "be a top, then a bottom"),),
    "reader": "horizons.read_limits",
    "traced": True,
    "varies": Varies.LIMITS,
}
"""What is declared of every parameter that is a top and a bottom."""
