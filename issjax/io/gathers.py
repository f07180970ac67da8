"""Whether a file is a stack or gathers, and which traces belong together."""

from dataclasses import dataclass

import numpy as np

from issjax.errors import InputError
from issjax.io.geometry import LONGEST_OFFSET, HeaderGeometry
from issjax.io.headers import word_name

MAX_GATHER = 250_000
# Shots first: of a file in no order, they are the better sampled gathers.
RECEIVER_KEYS = ("gx,gy", "tracf")
KEYS = ("fldr", "ep", "sx,sy", "cdp", "iline,xline", "cdpx,cdpy", *RECEIVER_KEYS)
# A shot into fewer nodes than this is no use as a gather, if each node recorded many shots.
_FEWEST_NODES = 12
# Unsigned split spreads and three components repeat each offset, but no more often than this.
_MOST_REPEATS = 3.5


@dataclass(frozen=True)
class Kind:
    prestack: bool
    reason: str  # for the user, who may know better


def classify(geometry: HeaderGeometry, key: str | None = None) -> Kind:
    """Prestack if the offsets vary, and are not something else kept in the offset word."""
    live = geometry.live
    offsets, word = geometry.offsets[live], geometry.words["offset"][live]
    if np.ptp(offsets) <= 0.02 * np.abs(offsets).max():  # a common-offset section wobbles
        return Kind(False, "the offsets do not vary")
    prestack = Kind(True, f"offsets run from {offsets.min():g} to {offsets.max():g} m")
    if geometry.offsets_are_surveyed:
        return prestack
    sources, receivers = geometry.positions[:, live]
    if np.ptp(sources) and (sources == receivers).all():
        return Kind(False, "sources and receivers coincide, whatever the offset word holds")
    if np.abs(offsets).max() > LONGEST_OFFSET:
        return Kind(False, "the offset word is too large to hold offsets")
    for name in ("cdp", "iline", "xline", "fldr", "ep", "cdpx", "cdpy"):
        if (word == geometry.words[name][live]).all():
            return Kind(False, f"the offset word repeats {name}")
    if np.median(np.diff(np.unique(word))) == 1 and np.median(np.abs(np.diff(word))) <= 1:
        return Kind(False, "the offset word counts traces or lines")
    midpoints = _labels(geometry, "cdp,iline,xline")[live]
    if _distinct(midpoints) == len(midpoints) and geometry.layout.binary("sorting") == 4:
        return Kind(False, "the file says it is stacked, and has one trace a midpoint")
    gathers = _labels(geometry, key or find_key(geometry))[live]
    if _distinct(gathers, offsets) * _MOST_REPEATS < len(offsets):
        return Kind(False, "no usual header word groups the offsets into gathers (see --key)")
    return prestack


def find_key(geometry: HeaderGeometry) -> str | None:
    """The header words that tell gathers apart, or None if the file is one gather.

    A key's gathers hold several offsets, each about once. Of such keys, the one that the file is
    sorted by wins, unless its gathers are tiny and those of the receivers are not.
    """
    live = geometry.live
    offsets = geometry.offsets[live]
    # Neighbours in one shot can share a midpoint bin, which does not make them a gather.
    fewest = 2 if _distinct(offsets) < len(offsets) / 2 else 4
    merit, fold = {}, {}
    for key in KEYS:
        labels = _labels(geometry, key)[live]
        gathers, pairs = _distinct(labels), _distinct(labels, offsets)
        if gathers > 1 and pairs >= fewest * gathers and pairs * _MOST_REPEATS >= len(offsets):
            runs = 1 + np.count_nonzero(np.diff(labels))
            merit[key] = runs < 1.5 * gathers, pairs > 0.9 * len(offsets)
            fold[key] = pairs / gathers
    best = max(merit, key=lambda key: merit[key], default=None)
    if best and fold[best] < _FEWEST_NODES:
        return next((key for key in RECEIVER_KEYS if fold.get(key, 0) > 4 * fold[best]), best)
    return best


def group(geometry: HeaderGeometry, key: str | None) -> list[np.ndarray]:
    """The trace indices of each gather, in file order. `key` is like "cdp" or "sx,sy"."""
    return grouped(_labels(geometry, key), key)


def grouped(labels: np.ndarray, key: str | None) -> list[np.ndarray]:
    """The same from a number for each trace, which `key` names in a refusal."""
    labels = _ranks(labels)
    sizes = np.bincount(labels)
    if sizes.max() > MAX_GATHER:
        raise InputError(
            f"a gather by {key or 'no key'} has {sizes.max()} traces and the limit is "
            f"{MAX_GATHER}; name the header word that tells gathers apart with --key"
        )
    gathers = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    return sorted(gathers, key=lambda indices: indices[0])


def key_words(key: str | None) -> list[str]:
    """The header words of a key such as "sx,sy" or "221,225"."""
    return [word_name(word) for word in key.split(",")] if key else []


def count_distinct(geometry: HeaderGeometry, key: str) -> int:
    """How many different values of the key the live traces have."""
    return _distinct(_labels(geometry, key)[geometry.live])


def _labels(geometry: HeaderGeometry, key: str | None) -> np.ndarray:
    """One number a trace, from 0 up, equal where all the key's words are."""
    sources, receivers = geometry.positions  # scaled, because the scalar may vary by trace
    scaled = {"sx": sources.real, "sy": sources.imag, "gx": receivers.real, "gy": receivers.imag}
    columns = [scaled[name] if name in scaled else geometry.words[name] for name in key_words(key)]
    return _ranks(*columns) if columns else np.zeros(len(sources), int)


def _ranks(*columns: np.ndarray) -> np.ndarray:
    ranks = np.unique(columns[0], return_inverse=True)[1]
    for column in columns[1:]:
        ranks = _ranks(ranks * len(column) + _ranks(column))
    return ranks


def _distinct(*columns: np.ndarray) -> int:
    return int(_ranks(*columns).max()) + 1
