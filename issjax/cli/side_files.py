"""The parameters whose flags name a file, read in the light of the data's headers."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.geometries.placing import matching_key
from issjax.io.geometry import HeaderGeometry
from issjax.io.locations import bin_words, places_of_traces
from issjax.io.velocities import WATER_IN_FEET
from issjax.parameters import Parameters
from issjax.parameters.declaration import flag
from issjax.parameters.table import DECLARED
from issjax.parameters.velocities import with_field


def without_files(named: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in named.items() if not DECLARED[name].reader}


def read_side_files(
    named: Mapping[str, Any], asked: Parameters, headers: HeaderGeometry, dt: float
) -> dict[str, Any]:
    """`named`, with the contents of each file in place of its name.

    `asked` holds the other flags, over any saved parameters.
    """

    def locate(points: np.ndarray, key: str | None) -> str:
        places = places_of_traces(headers, bin_words(asked.key))
        places = {x: at[headers.live] for x, at in places.items()}
        return matching_key(points, key, places, f"the locations in {path}")

    if headers.layout.in_feet and named.get("c0", 0) > WATER_IN_FEET:
        warnings.warn(
            f"--c0 is {named['c0']:g} m/s, even where the data are in feet; divide ft/s by 3.28",
            stacklevel=1,
        )
    facts = asked.given() | {"headers_in_feet": headers.layout.in_feet, "locate": locate}
    facts |= {f"{name}_file": path for name, path in named.items() if DECLARED[name].reader}
    values = {name: x for name, x in named.items() if not _only_steers_a_reader(name, named)}
    for name, path in named.items():
        if (declared := DECLARED[name]).reader:
            module, function = declared.reader.split(".")
            reader = getattr(import_module(f"issjax.io.{module}"), function)
            read = reader(path, dt, **{x: facts[x] for x in declared.reader_takes if x in facts})
            values |= read if isinstance(read, dict) else {name: read}
    return with_field(values)


def _only_steers_a_reader(name: str, named: Mapping[str, Any]) -> bool:
    """If so, its file must be named too."""
    if DECLARED[name].stored or not DECLARED[name].for_files:
        return False
    files = [other for other, declared in DECLARED.items() if name in declared.reader_takes]
    if not set(files) & set(named):
        raise InputError(f"{flag(name)} says how to read {flag(files[0])}; give that too")
    return True
