"""Trace headers carried into another container or byte order, each word keeping its meaning.

SEG-Y and Seismic Unix agree on bytes 1 to 180. Bytes 181 to 212 are SEG-Y's midpoint, inline,
crossline and units, but SU's floats d1, f1, d2, f2, ungpow and unscale, and its trace count.
"""

import numpy as np

from issjax.io.geometry import HeaderGeometry, holds_su_axes, scaled, time_scalars
from issjax.io.headers import Headers, as_words
from issjax.io.layout import NPY, SEGY, SU, TRACE_HEADER, Layout

# The times in milliseconds that SEG-Y's time scalar applies to, bytes 95 to 114.
TIME_WORDS = "sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"
DISPUTED = slice(180, 212)
SU_FLOATS = slice(180, 204)
SU_UNSCALE = slice(200, 204)
SU_COUNTS = slice(204, 212)
LARGEST_SHORT = 2**15 - 1
# Whole numbers below 700 million, read as floats, are smaller than this.
SMALLEST_FLOAT = 1e-12


def converted_headers(headers: Headers, layout: Layout, dt: float | None) -> np.ndarray:
    """The bytes [trace, byte] of `headers` for a file of this `layout`."""
    source = headers.layout
    if layout.container == NPY:
        return headers.raw[:, :0]
    if (layout.container, layout.order) == (source.container, source.order):
        raw = headers.raw[:, : layout.header_size].copy()
    else:
        raw = np.empty((len(headers.raw), TRACE_HEADER), np.uint8)
        as_words(raw, layout.order)[:] = as_words(headers.raw, source.order)
        if source.container == SU and layout.order != source.order:
            raw[:, SU_UNSCALE] = headers.raw[:, SU_UNSCALE][:, ::-1]  # one word, not SEG-Y's two

    words = as_words(raw, layout.order)
    if source.holds_integers:
        words["trwf"] = 0  # the samples written are floats, with the weight already in them
    if layout.container != source.container:
        words["ns"] = unsigned_short(layout.samples)
        words["dt"] = unsigned_short(1e6 * (dt or 0))
    if (source.container, layout.container) == (SEGY, SU):
        _segy_to_su(headers, raw, layout.order, dt or 0)
    if (source.container, layout.container) == (SU, SEGY):
        _su_to_segy(headers, raw, layout.order)
    return raw


def unsigned_short(value: float) -> int:
    """`value` for an unsigned 16-bit word, or 0 if that cannot hold it."""
    return round(value) if value < 65535.5 and abs(value - round(value)) < 1e-6 * value else 0


def _segy_to_su(headers: Headers, raw: np.ndarray, order: str, dt: float) -> None:
    words = as_words(raw, order)
    scalars = time_scalars(headers, headers.layout)
    for name in TIME_WORDS:  # SU knows no time scalar
        words[name] = _short(scaled(headers[name], scalars))
    words["sctrh"] = 0
    raw[:, DISPUTED] = 0

    # A start time that whole milliseconds cannot hold goes into f1, with the interval in d1.
    t0 = HeaderGeometry(headers, headers.layout).t0
    inexact = np.abs(1000 * t0 - words["delrt"]) > 1e-6
    floats = raw[:, SU_FLOATS].view(order + "f4")
    floats[inexact, 0] = dt
    floats[inexact, 1] = t0[inexact]


def _su_to_segy(headers: Headers, raw: np.ndarray, order: str) -> None:
    # An SU file made from SEG-Y may still hold whole numbers there, which are right again now.
    own = holds_su_axes(headers)
    floats = raw[:, SU_FLOATS].view(order + "f4")
    with np.errstate(invalid="ignore"):
        floats[own[:, None] & (np.abs(floats) > SMALLEST_FLOAT)] = 0
    raw[own, SU_COUNTS] = 0

    # A start time from f1 may need the time scalar, which then applies to every time word.
    words = as_words(raw, order)
    times = np.stack([headers[name].astype(float) for name in TIME_WORDS])
    delay = 1000 * HeaderGeometry(headers, headers.layout).t0
    times[TIME_WORDS.index("delrt")] = delay
    longest = np.abs(times).max(0)
    scalars = np.where(longest > LARGEST_SHORT, 10 ** _digits(longest / LARGEST_SHORT), 0)
    for divisor in (10, 100, 1000):
        coarser = delay * divisor / 10
        needed = np.abs(coarser - np.rint(coarser)) > 1e-3 * divisor / 10
        scalars[needed & (longest * divisor <= LARGEST_SHORT)] = -divisor
    for name, milliseconds in zip(TIME_WORDS, times, strict=True):
        words[name] = _short(scaled(milliseconds, -scalars))
    words["sctrh"] = scalars


def _digits(ratios: np.ndarray) -> np.ndarray:
    return np.ceil(np.log10(np.maximum(ratios, 1))).astype(int)


def _short(values: np.ndarray) -> np.ndarray:
    return np.rint(values).clip(-LARGEST_SHORT - 1, LARGEST_SHORT)
