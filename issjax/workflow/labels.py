"""What the dimensions and coordinates of an xarray `DataArray` say. xarray is never imported."""

import math
import re
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.units import Unit, parse_unit

TIME = r"(two[ _]?way[ _]?)?times?|twtt?|t|samples?"
OFFSET = r"((source_receiver|signed|abs(olute)?)_)?offsets?"
DEPTH = r"depths?|tvd(ss)?"
PLACES = {
    "cdp": ("cdp|cmp",),
    "iline,xline": ("in?_?line|il", "(x|cross)_?line|xl"),
    "x,y": ("cdp_?x", "cdp_?y"),
}
LONGEST_PLAIN_STEP = 0.05
"""A time coordinate without units is in seconds, unless its step is longer than this."""


def is_labelled(data: Any) -> bool:
    return hasattr(data, "dims") and hasattr(data, "coords")


def in_order(data: Any) -> Any:
    """`data` with time as its last axis, and any axis of offsets just before."""
    timed = [x for x in data.dims if _is_named(x, TIME)] or [
        x for x in data.dims if _dimension_of(data, x) == "time"
    ]
    data = data.transpose(..., *timed[-1:])
    if not data.dims:
        return data
    *axes, time = data.dims
    if _is_named(time, f"{DEPTH}|{OFFSET}") or _dimension_of(data, time) == "length":
        raise InputError(
            f"the axis {time!r} is one of length, and multiples are predicted from traces in "
            "time; convert the data, or name their axis of time 'time'"
        )
    across = [x for x in axes if _is_named(x, OFFSET)]
    if not across and (offsets := _offset_coordinate(data)) is not None:
        spreads = {x: np.ptp(offsets.values, axis=i).any() for i, x in enumerate(offsets.dims)}
        across = [x for x in axes if spreads.get(x)]
    return data.transpose(..., *across[-1:], time)


def time_axis(data: Any, dt: float | None) -> tuple[float | None, float]:
    """The interval and start in seconds, if the last coordinate gives them.

    `dt` is the caller's, and tells the unit of a coordinate that has none.
    """
    name = data.dims[-1]
    if name not in data.coords or data.shape[-1] < 2 or data[name].dtype.kind not in "mfiu":
        return None, 0.0
    axis = data[name]
    is_timedelta = axis.dtype.kind == "m"
    times = axis.values / np.timedelta64(1, "s") if is_timedelta else axis.values.astype(float)
    step = (times[-1] - times[0]) / (len(times) - 1)
    size = 1.0 if is_timedelta else _time_unit(axis, step, dt)
    if size is None:
        return None, 0.0
    if not step > 0 or np.abs(np.diff(times) / step - 1).max() > 0.01:
        raise InputError(f"the coordinate {name!r} does not rise evenly; resample it")
    return float(f"{step * size:.6g}"), float(times[0] * size)  # labels may be float32


def _time_unit(axis: Any, step: float, dt: float | None) -> float | None:
    if unit := _unit_of(axis):
        return unit.size if unit.dimension == "time" else None
    if dt is not None:
        sizes = [x for x in (1.0, 1e-3, 1e-6, 1e-9) if math.isclose(step * x, dt, rel_tol=1e-3)]
        if sizes or step >= LONGEST_PLAIN_STEP:
            return next(iter(sizes), None)
    if _stated_unit(axis):
        return None
    if step < LONGEST_PLAIN_STEP:
        return 1.0
    # A step of 1 may count samples.
    is_milliseconds = _is_named(axis.name, TIME) and step != 1 and step < 1000 * LONGEST_PLAIN_STEP
    return 1e-3 if is_milliseconds else None


def offsets_of(data: Any) -> np.ndarray | None:
    """Metres for each trace, from a coordinate that varies."""
    offsets = _offset_coordinate(data)
    return None if offsets is None else _for_each_trace(data, offsets) * metres_in(offsets)


def metres_in(lengths: Any) -> float:
    """The size of a labelled array's unit; 1 if it names none."""
    unit = _unit_of(lengths) or (None if _stated_unit(lengths) else Unit("length", 1.0))
    if unit is None or unit.dimension != "length":
        raise InputError(
            f"the offsets are in {_stated_unit(lengths)!r}; give them in m, ft or km, or for "
            "angle gathers name the axis 'angle', so that each is processed as a stack"
        )
    return unit.size


def has_offset_axis(data: Any) -> bool:
    return is_labelled(data) and any(_is_named(x, OFFSET) and data.sizes[x] > 1 for x in data.dims)


def places_of(data: Any) -> dict[str, np.ndarray]:
    """Each trace's CDP, bin or position, `[trace, 1 or 2]`, as far as coordinates give them."""
    places = {}
    for key, patterns in PLACES.items():
        found = [x for pattern in patterns for x in _coordinates(data, pattern)[:1]]
        if len(found) == len(patterns):
            places[key] = np.column_stack([_for_each_trace(data, x).ravel() for x in found])
    return places


def _offset_coordinate(data: Any) -> Any:
    return next((x for x in _coordinates(data, OFFSET) if np.ptp(x.values)), None)


def _coordinates(data: Any, pattern: str) -> list[Any]:
    """Those of numbers that are so named, and do not run along time."""
    named = [data[name] for name in data.coords if _is_named(name, pattern)]
    return [x for x in named if x.dtype.kind in "fiu" and data.dims[-1] not in x.dims]


def _for_each_trace(data: Any, coordinate: Any) -> np.ndarray:
    sizes = {name: data.sizes[name] for name in data.dims[:-1]}
    return np.asarray(coordinate.variable.set_dims(sizes).values)


def _split_name(name: object) -> tuple[str, str]:
    """A name in lower case, and any unit that ends it, as in `offset_ft` or `TWT (ms)`."""
    match = re.fullmatch(r"(.+?)[ _(\[]+(\w+)[)\]]?", text := str(name).lower())
    return (match[1], match[2]) if match and parse_unit(match[2]) else (text, "")


def _is_named(name: object, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _split_name(name)[0]))


def _stated_unit(coordinate: Any) -> str:
    attributes = {str(key).lower(): value for key, value in coordinate.attrs.items()}
    stated = attributes.get("units") or attributes.get("unit") or _split_name(coordinate.name)[1]
    return str(stated).strip()


def _unit_of(coordinate: Any) -> Unit | None:
    return parse_unit(_stated_unit(coordinate))


def _dimension_of(data: Any, name: object) -> str | None:
    if data[name].dtype.kind == "m":
        return "time"
    unit = _unit_of(data[name])
    return unit.dimension if unit else None
