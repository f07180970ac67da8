"""Which of a log's curves are its sonic and its density, and their values in SI units."""

import re
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io.las import Curve
from issjax.units import Dimension, Unit, parse_unit

# Negative nulls are impossible values anyway; these could pass for measurements.
NULLS = (999.0, 999.25, 999.99, 9999.0, 9999.25, 9999.99)


class Quantity(NamedTuple):
    names: tuple[str, ...]  # in order of preference
    described: str  # a pattern for its description, or for a name of the user's own
    unlike: str  # a pattern for other curves in the same units
    dimensions: tuple[Dimension, ...]  # the first is what is returned
    usual: str  # units to suggest
    low: float  # the range of rocks, in SI units
    high: float
    typical_high: float  # of a whole log; beyond it the unit is wrong
    flag: str


SONIC = Quantity(
    names=(
        *("DT", "DTC", "DTCO", "AC", "DT4P", "DTP", "DTLN", "DT24", "SONIC"),
        *("DTCOMP", "DTL", "DTLF", "BATC", "VP", "PVEL", "VELP"),
    ),
    described=r"compress|\bp ?(wave|vel)|sonic|acoustic|slowness|transit|delta ?t|^(dt|vel)|^ак",
    unlike=r"shear|\bs ?(wave|sonic|vel)|stoneley|mud|fluid|matrix|casing|ratio\b|rms|average"
    r"|^(dt[0-9]?s(?!on)|dt[xyfm]|vs|svel|vels|acs)",
    dimensions=("slowness", "velocity"),
    usual="us/ft, us/m, m/s or ft/s",
    low=1 / 9000,
    high=1 / 300,
    typical_high=1 / 800,
    flag="--sonic-curve",
)
DENSITY = Quantity(
    names=("RHOB", "RHOZ", "DEN", "ZDEN", "DENS", "RHO", "DENSITY", "RHO8", "ROBB"),
    described=r"dens|^rho|плотн|^ггк",
    unlike=r"correction|delta|porosity|matrix|grain|mud|fluid|water|gas|oil|\becd\b|circulat"
    r"|^(drho|hdra|zcor|dcor|rho ?(ma+|g[er]?|fl?|w)\b)",
    dimensions=("density",),
    usual="g/cc or kg/m3",
    low=900,
    high=6000,
    typical_high=6000,
    flag="--density-curve",
)


def find_curve(table: list[Curve], quantity: Quantity, name: str | None) -> Curve | None:
    """The curve called `name`, or else the likeliest to hold `quantity`, if it has values."""
    curves = [curve for curve in table[1:] if (curve.values > 0).any()]
    if name is not None:
        return next((curve for curve in curves if curve.name == name.strip().upper()), None)
    ranked = [(rank, curve) for curve in curves if (rank := _rank(curve, quantity))]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _rank(curve: Curve, quantity: Quantity) -> tuple[int, int] | None:
    """A usual name comes first, then one with a suffix, such as RHO_CS, then a description."""
    words = re.sub(r"[\W_]+", " ", f"{curve.name} {curve.description}").lower()
    has_unit = has_unit_of(curve, quantity)
    if curve.name in quantity.names:  # in an unknown unit it comes last, and is then refused
        return 0 if has_unit else 3, quantity.names.index(curve.name)
    if re.search(quantity.unlike, words) or not has_unit:
        return None
    if (stem := words.partition(" ")[0].upper()) in quantity.names:
        return 1, quantity.names.index(stem)
    return (2, 0) if re.search(quantity.described, words) else None


def has_unit_of(curve: Curve, quantity: Quantity) -> bool:
    unit = _unit(curve, quantity)
    return unit is not None and unit.dimension in quantity.dimensions


def _unit(curve: Curve, quantity: Quantity) -> Unit | None:
    if curve.unit:
        return parse_unit(curve.unit.strip("()[]"))
    if bracketed := re.search(r"[(\[]([^)\]]+/[^)\]]+)[)\]]", curve.description):
        return parse_unit(bracketed[1])
    if quantity is DENSITY and curve.name in quantity.names:  # the values leave no doubt
        return Unit("density", 1000.0 if np.median(curve.values[curve.values > 0]) < 10 else 1.0)
    return None


def unknown_unit(path: object, curve: Curve, usual: str) -> InputError:
    return InputError(
        f"{path}: curve {curve.name} has the unknown unit {curve.unit!r}; "
        f"state it as {usual} in the ~Curve section"
    )


def measured(path: object, curve: Curve, quantity: Quantity) -> np.ndarray:
    """A curve in SI units, with NaN for nulls and for values that no rock has."""
    unit = _unit(curve, quantity)
    if unit is None or unit.dimension not in quantity.dimensions:
        raise unknown_unit(path, curve, quantity.usual)
    given = (curve.values > 0) & ~np.isin(curve.values, NULLS)
    values = np.where(given, curve.values, np.nan) * unit.size
    if unit.dimension != quantity.dimensions[0]:
        values = 1 / values
    usual = (values >= quantity.low) & (values <= quantity.typical_high)
    if 2 * usual.sum() < given.sum():
        raise InputError(
            f"{path}: curve {curve.name} is typically {np.median(curve.values[given]):g} "
            f"{curve.unit}, which no rock is; check its unit ({quantity.usual}), or name another "
            f"curve with {quantity.flag}"
        )
    return np.where((values >= quantity.low) & (values <= quantity.high), values, np.nan)
