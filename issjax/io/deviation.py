"""Vertical depths in a LAS log: below the rig floor (TVD) and below sea level (TVDSS)."""

import os
import re
from typing import NamedTuple

import numpy as np

from issjax.io.curves import NULLS
from issjax.io.las import Curve, read_tables
from issjax.io.text import read_lines
from issjax.units import parse_unit

SUBSEA = r"tvd ?(ss|msl|srd|sd)|ss ?tvd|sub ?sea|^z$"
VERTICAL = r"tvd|vertical depth"
_ELEVATIONS = "EREF", "EKB", "KB", "EDF", "DF", "ERT", "APD"
"""Header items that give the height of the log's zero, the surest first."""
STEEPEST = 1.02
"""Vertical depth for each metre of hole. No hole passes 1, so more is another unit or curve."""


class Trajectory(NamedTuple):
    """A hole's path. Depths are in metres, and rise."""

    along: np.ndarray
    vertical: np.ndarray
    curve: str
    is_subsea: bool

    def vertical_at(self, depths: np.ndarray) -> np.ndarray:
        """The hole is taken for vertical beyond the curve's ends."""
        return depths + np.interp(depths, self.along, self.vertical - self.along)

    def along_at(self, vertical: np.ndarray) -> np.ndarray:
        deepest = np.maximum.accumulate(self.vertical)
        return vertical + np.interp(vertical, deepest, self.along - deepest)


def read_trajectories(path: str | os.PathLike[str]) -> list[Trajectory]:
    """One for each usable curve of vertical depth."""
    pairs = [(table[0], curve) for table in read_tables(path) for curve in table[1:]]
    return [found for index, curve in pairs if (found := _trajectory(index, curve))]


def read_elevation(path: str | os.PathLike[str]) -> float | None:
    """The height in metres of the log's zero depth above sea level, if the header gives it."""
    text = "\n".join(read_lines(path))
    for name in _ELEVATIONS:
        item = re.search(rf"(?im)^ *{name} *\.(\S*)[ \t]+([-+]?\d+\.?\d*)\s", text)
        unit = item and parse_unit(item[1])
        if item and unit and unit.dimension == "length" and abs(float(item[2])) not in (0, *NULLS):
            return float(item[2]) * unit.size
    return None


def _trajectory(index: Curve, curve: Curve) -> Trajectory | None:
    name = re.sub(r"[\W_]+", " ", curve.name).lower()
    is_subsea = bool(re.search(SUBSEA, name))
    if not (is_subsea or re.search(VERTICAL, name)):
        return None
    units = [parse_unit(x.strip("()[]")) for x in (index.unit, curve.unit or index.unit)]
    sizes = [unit.size for unit in units if unit and unit.dimension == "length"]
    usable = np.isfinite(index.values + curve.values) & ~np.isin(-curve.values, NULLS)
    along, rows = np.unique(index.values[usable], return_index=True)
    if len(sizes) < 2 or len(along) < 2:
        return None
    along, vertical = sizes[0] * along, sizes[1] * curve.values[usable][rows]
    slope = (vertical[-1] - vertical[0]) / (along[-1] - along[0])
    if not 0 < abs(slope) < STEEPEST:
        return None
    return Trajectory(along, np.sign(slope) * vertical, curve.name, is_subsea)  # or it is a height
