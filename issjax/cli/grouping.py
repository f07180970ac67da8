"""Which traces are predicted together: shots under flat beds; under dip the line, or midpoints."""

import warnings
from typing import NamedTuple

import numpy as np

from issjax.counting import spread_over
from issjax.errors import InputError
from issjax.geometries.line_positions import place_on_line
from issjax.io.gathers import RECEIVER_KEYS, count_distinct, find_key, group, grouped, key_words
from issjax.io.geometry import HeaderGeometry
from issjax.io.midpoints import midpoint_numbers, usual_merge
from issjax.io.reader import TraceFile
from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED

MIDPOINTS = "cdp"
AT_ONE_STATION = "fldr", "ep", "sx,sy", *RECEIVER_KEYS
FULL_ENOUGH = 0.8
"""Of a shot's traces, which most of the traces' merged midpoint gathers must have."""
AFFORDABLE = 2e12
"""Windows, times their stations cubed, times their samples squared."""
PROBES = 8
FLAT = 0.9
"""The correlation of two traces a spread's midpoints apart, against that of two neighbours."""


class Grouping(NamedTuple):
    parameters: Parameters
    """With `key` and `merge`."""
    gathers: list[np.ndarray]
    kind: str
    """In words."""
    is_for_dip: bool = False
    """Whether midpoints were taken in place of shots."""


def grouping_of(
    file: TraceFile, traces: np.ndarray, headers: HeaderGeometry, asked: Parameters
) -> Grouping:
    """`headers` are those of `traces`, which are indices in `file`."""
    # A lone gather stores no key, so that its parameters suit a file of many.
    key, why = find_key(headers) if asked.key is None else asked.key, ""
    may_choose = asked.key is None and asked.merge is None and key in AT_ONE_STATION
    is_midpoints = key_words(key) == [MIDPOINTS]
    numbers = midpoint_numbers(headers) if may_choose or is_midpoints else None
    if numbers is not None:
        merge = asked.merge or usual_merge(headers, numbers)
        merged = grouped(numbers // merge, MIDPOINTS)
        if is_midpoints:
            return _by_midpoints(asked, merge, merged, why)
        shots = group(headers, key)
        if _fill(merged, shots, headers) and _is_dipping(file, traces, headers, shots, numbers):
            why = f", which suit this line's dip better than --key {key}"
            return _by_midpoints(asked, merge, merged, why)

    if (asked.merge or 1) > 1:
        warnings.warn(
            "--merge was not used: it is used only with --key cdp, on a line whose cdp word or "
            "coordinates are set",
            stacklevel=1,
        )
        asked = asked.changed(merge=None)
    if asked.key is not None:
        _warn_of_one_gather(headers, asked.key, file.name)
    kind = f"gathers by {key}" if key else "one gather"
    return Grouping(asked.changed(key=key), group(headers, key or None), kind)


def affords_line(headers: HeaderGeometry, asked: Parameters, samples: int) -> bool:
    """Whether the traces can be predicted in 2D, as they were asked for and in a few minutes."""
    given = asked.given()
    is_for_gathers = any(DECLARED[x].modes and "2d" not in DECLARED[x].modes for x in given)
    if is_for_gathers or "generators" in given or headers.given_offsets is not None:
        return False
    try:
        line = place_on_line(headers.positions if headers.has_coordinates else None, headers.live)
    except InputError:
        return False
    spread = np.abs(headers.offsets[headers.live]).max()
    # Windows are two spreads long, and start every half spread.
    windows = max(2 * np.ptp(line.sources[headers.live]) / spread, 1)
    return windows * (2 * spread / line.spacing) ** 3 * samples**2 <= AFFORDABLE


def _by_midpoints(asked: Parameters, merge: int, gathers: list[np.ndarray], why: str) -> Grouping:
    kind = f"gathers by {MIDPOINTS}" + f", {merge} merged into one" * (merge > 1) + why
    return Grouping(asked.changed(key=MIDPOINTS, merge=merge), gathers, kind, bool(why))


def _fill(merged: list[np.ndarray], shots: list[np.ndarray], headers: HeaderGeometry) -> bool:
    """Whether the line is long enough for its midpoint gathers to be as full as its shots."""
    sizes, channels = (np.array([headers.live[x].sum() for x in y]) for y in (merged, shots))
    return sizes[sizes >= FULL_ENOUGH * np.median(channels)].sum() > sizes.sum() / 2


def _is_dipping(
    file: TraceFile,
    traces: np.ndarray,
    headers: HeaderGeometry,
    shots: list[np.ndarray],
    numbers: np.ndarray,
) -> bool:
    """Whether traces of one offset change over the length of earth that a single shot sees."""
    shots = [x[headers.live[x]] for x in shots if headers.live[x].any()]
    near = np.quantile(headers.offsets[headers.live], 0.5, method="lower")
    section = np.array([x[np.abs(headers.offsets[x] - near).argmin()] for x in shots])
    section = section[np.argsort(numbers[section], kind="stable")]
    reach = np.median([np.ptp(numbers[x]) for x in shots])
    beyond = np.searchsorted(numbers[section], numbers[section] + reach)
    starts = np.flatnonzero(beyond[:-1] < len(section))
    if not len(starts):
        return False
    starts = starts[spread_over(len(starts), PROBES)]

    def read(places: np.ndarray) -> np.ndarray:
        data = np.nan_to_num(file.read(traces[section[places]], checked=False).astype(float))
        return data / np.maximum(np.linalg.norm(data, axis=1, keepdims=True), np.finfo(float).tiny)

    here = read(starts)
    close, far = (np.median(np.sum(here * read(x), 1)) for x in (starts + 1, beyond[starts]))
    return bool(far < FLAT * close or close < 1 / 2)


def _warn_of_one_gather(headers: HeaderGeometry, key: str, name: str) -> None:
    if key and count_distinct(headers, key) > 1:
        return
    if better := find_key(headers):
        warnings.warn(
            f"the key {key!r} takes all of {name} for one gather, though {better} tells "
            f"{count_distinct(headers, better)} apart; give --key {better}",
            stacklevel=1,
        )
