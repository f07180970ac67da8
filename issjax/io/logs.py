"""Velocity and density against depth, from a LAS well log."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io.geometry import FOOT
from issjax.io.las import Curve, read_tables

_SONIC = ("DT", "DTC", "DTCO", "AC", "DT4P", "DTP", "DTLN", "DT24", "SONIC")
_DENSITY = ("RHOB", "RHOZ", "DEN", "ZDEN", "DENS", "RHO", "DENSITY")
_METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_METRES |= dict.fromkeys(("f", "ft", "feet", "foot"), FOOT)
_SECONDS_PER_METRE = {
    f"{time}/{length}": 1e-6 / size for time in ("us", "usec") for length, size in _METRES.items()
} | {"uspf": 1e-6 / FOOT}
_KG_PER_M3 = dict.fromkeys(("g/cc", "g/cm3", "g/c3", "gm/cc", "gr/cc", "gm/cm3", "gcc"), 1000.0)
_KG_PER_M3 |= dict.fromkeys(("kg/m3", "k/m3"), 1.0)
# Negative nulls are impossible values anyway; these could pass for measurements.
_NULLS = (999.0, 999.25, 999.99, 9999.0, 9999.25, 9999.99)


class _Quantity(NamedTuple):
    units: Mapping[str, float]
    usual: str  # units to suggest
    low: float  # the range of rocks, in SI units
    high: float


_SLOWNESS = _Quantity(_SECONDS_PER_METRE, "us/ft or us/m", 1 / 9000, 1 / 300)
_BULK_DENSITY = _Quantity(_KG_PER_M3, "g/cc or kg/m3", 900, 6000)


@dataclass(frozen=True, eq=False)
class Log:
    """A well log from the top down, without gaps in its values.

    Attributes:
        depth: Metres, increasing.
        velocity: P-wave velocity in m/s.
        density: kg/m3.
        dropped: How many of the file's samples had no usable depth or sonic value.
        estimated: How many of the kept samples had no usable density.
    """

    depth: np.ndarray
    velocity: np.ndarray
    density: np.ndarray
    dropped: int
    estimated: int


def read_log(path: str | os.PathLike[str]) -> Log:
    """Read the sonic and density curves of a LAS file, in SI units.

    Nulls, declared or not, and values that no rock has are left out. Where density is missing it
    follows Gardner's relation, 310 v^0.25 (Gardner, Gardner and Gregory, 1974), scaled to meet the
    measured values so that the joins do not reflect.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "well.las")
        ...     _ = path.write_text("~C\\nDEPT.M :\\nDT.US/M :\\n~A\\n1 500\\n2 -9999\\n3 400\\n")
        ...     log = read_log(path)
        >>> log.velocity.round().tolist(), log.dropped, log.estimated
        ([2000.0, 2500.0], 1, 2)
    """
    tables = read_tables(path)
    sonic_runs = [(table[0], curve) for table in tables if (curve := _find(table, _SONIC))]
    density_runs = [(table[0], curve) for table in tables if (curve := _find(table, _DENSITY))]
    if not sonic_runs:
        names = [curve.name for table in tables for curve in table]
        raise InputError(
            f"{path} has no sonic values among its curves ({', '.join(names[:30])}); "
            "name the P-wave slowness DT"
        )
    depth, slowness = _spliced(path, sonic_runs, _SLOWNESS)
    kept = np.isfinite(slowness)
    if kept.sum() < 2:
        raise InputError(f"{path} has {kept.sum()} usable sonic samples; a model needs at least 2")
    depth, velocity = depth[kept], 1 / slowness[kept]
    dropped = sum(len(curve.values) for _, curve in sonic_runs) - len(depth)

    density = np.full(len(depth), np.nan)
    density_depth, measured = _spliced(path, density_runs, _BULK_DENSITY)
    if len(measured):
        density = np.interp(depth, density_depth, measured, left=np.nan, right=np.nan)
    known = np.isfinite(density)
    gardner = 310 * velocity**0.25
    if known.any():
        gardner *= np.interp(depth, depth[known], (density / gardner)[known])
    density = np.where(known, density, gardner)
    return Log(depth, velocity, density, dropped, int((~known).sum()))


def _find(table: list[Curve], names: tuple[str, ...]) -> Curve | None:
    """The first curve with values under the most usual of `names`, or None."""
    curves = (curve for name in names for curve in table[1:] if curve.name == name)
    return next((curve for curve in curves if (curve.values > 0).any()), None)


def _spliced(
    path: object, runs: list[tuple[Curve, Curve]], quantity: _Quantity
) -> tuple[np.ndarray, np.ndarray]:
    """Rising depths and their values, from pairs of curves. Where runs overlap, the first holds."""
    depth, values = np.zeros(0), np.zeros(0)
    for index, curve in runs:
        new_depth = index.values * _factor(path, index, _METRES, "m or ft")
        usable = np.isfinite(new_depth) & ~np.isin(-index.values, _NULLS)
        if (covered := depth[np.isfinite(values)]).size:
            usable &= (new_depth < covered.min()) | (new_depth > covered.max())
        depth = np.r_[depth, new_depth[usable]]
        values = np.r_[values, _measured(path, curve, quantity)[usable]]
    order = np.lexsort((np.isnan(values), depth))  # of a repeated depth, a measured sample first
    kept = order[np.unique(depth[order], return_index=True)[1]]
    return depth[kept], values[kept]


def _factor(path: object, curve: Curve, units: Mapping[str, float], usual: str) -> float:
    unit = re.sub(r"[\s^.]", "", curve.unit).lower()
    if unit not in units:
        raise InputError(
            f"{path}: curve {curve.name} has the unknown unit {curve.unit!r}; "
            f"state it as {usual} in the ~Curve section"
        )
    return units[unit]


def _measured(path: object, curve: Curve, quantity: _Quantity) -> np.ndarray:
    """A curve in SI units, with NaN for nulls and for values that no rock has."""
    raw = curve.values
    values = raw * _factor(path, curve, quantity.units, quantity.usual)
    given = (raw > 0) & ~np.isin(raw, _NULLS)
    possible = given & (values >= quantity.low) & (values <= quantity.high)
    if 2 * possible.sum() < given.sum():
        raise InputError(
            f"{path}: curve {curve.name} is typically {np.median(raw[given]):g} {curve.unit}, "
            f"which no rock is; check its unit ({quantity.usual})"
        )
    return np.where(possible, values, np.nan)
