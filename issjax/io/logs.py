"""Velocity and density against depth, from a LAS well log."""

import os
import warnings
from dataclasses import dataclass

import numpy as np

from issjax.errors import InputError
from issjax.io import curves
from issjax.io.curves import DENSITY, NULLS, SONIC, Quantity
from issjax.io.las import Curve, read_tables
from issjax.units import parse_unit

Runs = list[tuple[Curve, Curve]]
"""Pairs of a depth and a curve, one from each of a file's sections."""


@dataclass(frozen=True, eq=False)
class Log:
    """A well log from the top down, without gaps in its values.

    Attributes:
        depth: Metres, increasing.
        velocity: P-wave velocity in m/s.
        density: kg/m3.
        dropped: How many of the file's samples had no usable depth or sonic value.
        estimated: How many of the kept samples had no usable density.
        sonic_curve: The name of the curve that gave the velocity.
        density_curve: The name of the curve that gave the density, or None.
    """

    depth: np.ndarray
    velocity: np.ndarray
    density: np.ndarray
    dropped: int
    estimated: int
    sonic_curve: str = ""
    density_curve: str | None = None


def read_log(
    path: str | os.PathLike[str],
    *,
    sonic_curve: str | None = None,
    density_curve: str | None = None,
) -> Log:
    """Read the sonic and density curves of a LAS file, in SI units.

    The curves are known by their names, descriptions and units, unless `sonic_curve` or
    `density_curve` names one. The sonic may be a slowness or a velocity.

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
    sonic_runs = _runs(path, tables, SONIC, sonic_curve)
    density_runs = _runs(path, tables, DENSITY, density_curve)
    if not sonic_runs:
        raise InputError(
            f"{path} has no sonic values among its curves ({_names(tables)}); "
            f"name the P-wave slowness or velocity with {SONIC.flag}"
        )
    others = [[c for c in table[1:] if curves.has_unit_of(c, DENSITY)] for table in tables]
    if not density_runs and any(others):
        warnings.warn(
            f"{path} has no curve that is known for a bulk density, so Gardner's relation is used; "
            f"if one of {_names(others)} is, name it with {DENSITY.flag}",
            stacklevel=2,
        )
    depth, slowness = _spliced(path, sonic_runs, SONIC)
    kept = np.isfinite(slowness)
    if kept.sum() < 2:
        raise InputError(f"{path} has {kept.sum()} usable sonic samples; a model needs at least 2")
    depth, velocity = depth[kept], 1 / slowness[kept]
    dropped = sum(len(curve.values) for _, curve in sonic_runs) - len(depth)

    density = np.full(len(depth), np.nan)
    density_depth, measured = _spliced(path, density_runs, DENSITY)
    if len(measured):
        density = np.interp(depth, density_depth, measured, left=np.nan, right=np.nan)
    known = np.isfinite(density)
    gardner = 310 * velocity**0.25
    if known.any():
        gardner *= np.interp(depth, depth[known], (density / gardner)[known])
    density = np.where(known, density, gardner)
    names = sonic_runs[0][1].name, density_runs[0][1].name if density_runs else None
    return Log(depth, velocity, density, dropped, int((~known).sum()), *names)


def _runs(path: object, tables: list[list[Curve]], quantity: Quantity, name: str | None) -> Runs:
    runs = [(t[0], curve) for t in tables if (curve := curves.find_curve(t, quantity, name))]
    if name is not None and not runs:
        raise InputError(
            f"{quantity.flag} is {name}, and {path} has no values under that name; "
            f"choose from {_names(tables)}"
        )
    return runs


def _names(tables: list[list[Curve]]) -> str:
    return ", ".join([curve.name for table in tables for curve in table][:30])


def _spliced(path: object, runs: Runs, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """Rising depths and their values. Where runs overlap, the first holds."""
    depth, values = np.zeros(0), np.zeros(0)
    for index, curve in runs:
        new_depth = _metres(path, index)
        usable = np.isfinite(new_depth) & ~np.isin(-index.values, NULLS)
        if (covered := depth[np.isfinite(values)]).size:
            usable &= (new_depth < covered.min()) | (new_depth > covered.max())
        depth = np.r_[depth, new_depth[usable]]
        values = np.r_[values, curves.measured(path, curve, quantity)[usable]]
    order = np.lexsort((np.isnan(values), depth))  # of a repeated depth, a measured sample first
    kept = order[np.unique(depth[order], return_index=True)[1]]
    return depth[kept], values[kept]


def _metres(path: object, index: Curve) -> np.ndarray:
    unit = parse_unit(index.unit.strip("()[]"))
    if unit is None or unit.dimension != "length":
        raise curves.unknown_unit(path, index, "m or ft")
    return index.values * unit.size
