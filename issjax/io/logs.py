"""Velocity and density against depth, from a LAS well log."""

import io
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.io.geometry import FOOT
from issjax.io.text import read_lines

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
    las = _parse(path)
    sonic, bulk = _find(las, _SONIC), _find(las, _DENSITY)
    if sonic is None:
        raise InputError(
            f"{path} has no sonic values among its curves ({', '.join(las.keys()[:30])}); "
            "name the P-wave slowness DT"
        )
    index = las.curves[0]
    if not index.unit and "STRT" in las.well:
        index.unit = las.well["STRT"].unit
    depth = _numbers(index) * _factor(path, index, _METRES, "m or ft")
    depth[np.isin(-_numbers(index), _NULLS)] = np.nan
    slowness = _measured(path, sonic, _SECONDS_PER_METRE, "us/ft or us/m", 1 / 9000, 1 / 300)
    usable = np.flatnonzero(np.isfinite(depth + slowness))
    kept = usable[np.unique(depth[usable], return_index=True)[1]]
    if len(kept) < 2:
        raise InputError(f"{path} has {len(kept)} usable sonic samples; a model needs at least 2")
    depth, velocity = depth[kept], 1 / slowness[kept]

    density = np.full(len(kept), np.nan)
    if bulk is not None:
        density = _measured(path, bulk, _KG_PER_M3, "g/cc or kg/m3", 900, 6000)[kept]
    known, gardner = np.isfinite(density), 310 * velocity**0.25
    if known.any():
        gardner *= np.interp(depth, depth[known], (density / gardner)[known])
    density = np.where(known, density, gardner)
    return Log(depth, velocity, density, len(slowness) - len(kept), int((~known).sum()))


def _parse(path: str | os.PathLike[str]) -> Any:
    import lasio  # slow to import, and only logs need it

    # lasio is given the text, never the name, which it would fetch if it looked like an address.
    text = "\n".join(line.strip() for line in read_lines(path) if line.strip())
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        return lasio.read(io.StringIO(text), ignore_header_errors=True, engine="normal")
    except Exception as error:  # lasio raises whatever its parsing runs into
        cause = (str(error).strip() or type(error).__name__).splitlines()[-1][:120]
        raise InputError(
            f"{path} is not readable as LAS ({cause}); export it as LAS 2.0"
        ) from error
    finally:
        logger.setLevel(level)


def _find(las: Any, names: tuple[str, ...]) -> Any:
    """The first curve with values under the most usual of `names`, or None."""
    curves = (c for name in names for c in las.curves[1:] if c.original_mnemonic.upper() == name)
    return next((curve for curve in curves if (_numbers(curve) > 0).any()), None)


def _numbers(curve: Any) -> np.ndarray:
    def number(value: Any) -> float:
        try:
            return float(value)
        except ValueError:  # one word such as NULL makes lasio keep the whole curve as text
            return np.nan

    return np.array([number(value) for value in curve.data], float)


def _factor(path: object, curve: Any, units: Mapping[str, float], usual: str) -> float:
    unit = re.sub(r"[\s^.]", "", curve.unit).lower()
    if unit not in units:
        raise InputError(
            f"{path}: curve {curve.mnemonic} has the unknown unit {curve.unit!r}; "
            f"state it as {usual} in the ~Curve section"
        )
    return units[unit]


def _measured(
    path: object, curve: Any, units: Mapping[str, float], usual: str, low: float, high: float
) -> np.ndarray:
    """A curve in SI units, with NaN for nulls and for values outside `low` to `high`."""
    raw = _numbers(curve)
    values = raw * _factor(path, curve, units, usual)
    given = (raw > 0) & ~np.isin(raw, _NULLS)
    possible = given & (values >= low) & (values <= high)
    if 2 * possible.sum() < given.sum():
        raise InputError(
            f"{path}: curve {curve.mnemonic} is typically {np.median(raw[given]):g} {curve.unit}, "
            f"which no rock is; check its unit ({usual})"
        )
    return np.where(possible, values, np.nan)
