"""Signs that a file is not what it is taken for. Each gives a sentence that names the remedy."""

import re

import numpy as np

from issjax.io.gathers import classify, count_distinct
from issjax.io.geometry import LONGEST_OFFSET, HeaderGeometry
from issjax.io.layout import NPY, SEGY, TEXT, Layout
from issjax.io.reader import MOST_PROBED, TraceFile
from issjax.io.samples import SAMPLE_FORMATS

STEEPEST_ANGLE = 90
SHORTEST_DEEP_RECORD = 0.5  # seconds; shorter ones may well have spreads under 90 m
NEAR_NYQUIST = 0.45  # cycles a sample

_DEPTH = (
    r"\b(?:K?PSDM|PRE-?SDM|DEPTH[ -](?:MIGRAT\w+|DOMAIN|CONVERTED|VOLUME|SECTION|STACK|IMAGE))\b"
    r"|\b(?:DOMAIN|Z[ -]?AXIS|VERTICAL AXIS|DATA TYPE)\W{0,12}DEPTH\b"
    r"|\b(?:SAMPLE (?:INTERVAL|RATE|UNITS?)|Z[ -]?UNITS?)\W{0,12}[\d.]* ?(?:M|FT|FEET|MET[ER]+S)\b"
    r"|\b(?:DZ|Z[ -]?(?:INC\w*|STEP|INTERVAL|AXIS))\W{0,12}[\d.]* ?(?:M|FT|FEET|MET[ER]+S)\b"
    r"|\bDEPTH[ -](?:INC(?:R|REMENT)?|STEP|SAMPL\w+|AXIS)\b"
)
_BACK_IN_TIME = (
    r"\b(?:TO|IN) (?:TIME|TWT)\b|\bTIME[ -](?:DOMAIN|CONVERTED)|DOMAIN\W{0,12}(?:TIME|TWT)"
)
_SPECTRA = r"\bDOMAIN\W{0,12}(?:F-?K|FREQUENCY)\b|\b(?:F-?K|FREQUENCY-WAVENUMBER) SPECTR\w+"
_ANGLES = r"\bANGLE[ -](?:GATHERS?|DOMAIN)|\bADCIG|\bANGLE\b.{0,40}\b37\b"


def doubts_of_samples(file: TraceFile) -> list[str]:
    """What the samples and the text header suggest, whatever the geometry."""
    found = file.format_doubt(), _domain_doubt(file.layout), _axis_doubt(file)
    return [f"{file.name} {doubt}" for doubt in found if doubt]


def doubts_of_geometry(file: TraceFile, geometry: HeaderGeometry) -> list[str]:
    """What the header words of one component's traces suggest."""
    found = (
        _offset_doubt(geometry),
        _angle_doubt(file, geometry),
        _repeat_doubt(geometry),
        _start_doubt(geometry),
        _lag_doubt(geometry),
        _float_doubt(geometry),
    )
    return [f"{file.name} {doubt}" for doubt in found if doubt]


def text_header(layout: Layout) -> str:
    """SEG-Y's first 3200 bytes in capitals, from ASCII or EBCDIC, with runs of spaces closed."""
    head = layout.head[:TEXT] if layout.container == SEGY else b""
    text = max(head.decode("latin-1"), head.decode("cp037"), key=lambda text: text.count(" "))
    cards = [text[first : first + 80] for first in range(0, len(text), 80)]
    return re.sub(r"[ _]+", " ", "\n".join(cards).upper())


def says_depth(layout: Layout) -> re.Match[str] | None:
    """The words by which the text header suggests that the samples are in depth."""
    text = text_header(layout)
    return None if re.search(_BACK_IN_TIME, text) else re.search(_DEPTH, text)


def _domain_doubt(layout: Layout) -> str | None:
    spectra = re.search(_SPECTRA, text_header(layout))
    for domain, said in (("depth", says_depth(layout)), ("the f-k domain", spectra)):
        if said:
            return (
                f"may be in {domain}, since its text header says {said[0]!r}; multiples are "
                "predicted from traces in time, so convert it if so"
            )
    return None


def _axis_doubt(file: TraceFile) -> str | None:
    """A trace has next to nothing at zero frequency or near Nyquist's.

    Across the traces, flat events have much at zero, and steep ones are aliased.
    """
    shape = file.layout.shape
    if file.layout.container != NPY or len(shape) < 2 or min(shape[0], shape[-1]) < 4:
        return None
    apart = file.count // shape[0]
    rows = min(shape[0], max(MOST_PROBED // shape[-1], 4))
    panel = file.read(apart // 2 + apart * np.arange(rows), checked=False).astype(float)
    panel = np.nan_to_num(panel, posinf=0, neginf=0)
    if not panel.any():
        return None
    panel /= np.abs(panel).max()
    along_first, along_last = _edge_power(panel.T), _edge_power(panel)
    continues_sideways = along_last > max(1.0, 5 * along_first) and along_first < 1.2
    is_steep = along_last > 2 * along_first and along_first < 0.5
    if continues_sideways or (is_steep and shape[0] > shape[-1]):
        return (
            f"has shape {shape}, and its first axis looks more like time than its last; "
            "if so, transpose it, since time must be the last axis"
        )
    return None


def _edge_power(rows: np.ndarray) -> float:
    """The greater of the powers at zero frequency and near Nyquist's; 1 for white noise."""
    power = np.sum(np.abs(np.fft.fft(rows)) ** 2, axis=0)
    frequencies = np.abs(np.fft.fftfreq(len(power)))
    highest = power[frequencies >= min(NEAR_NYQUIST, frequencies.max())]
    return float(max(power[0], highest.mean()) / power.mean())


def _offset_doubt(geometry: HeaderGeometry) -> str | None:
    if geometry.given_offsets is not None or not geometry.offset_word_is_disputed:
        return None
    live = geometry.live
    distances = np.abs(geometry.spans[live])
    worst = np.abs(distances - np.abs(geometry.stated_offsets[live])).max()
    disagreement = f"has an offset word that differs from its coordinates by up to {worst:.4g} m"
    if geometry.offsets_are_surveyed:
        return f"{disagreement}, since it holds only one component; the coordinates are used"
    if classify(geometry).prestack or np.ptp(distances) > 0.5 * distances.max():
        return f"{disagreement}; the word is used, unless you give --offsets coordinates"
    return None


def _angle_doubt(file: TraceFile, geometry: HeaderGeometry) -> str | None:
    word = geometry.words["offset"][geometry.live]
    if geometry.offsets_are_surveyed or word.min() == word.max():
        return None
    record = file.samples * (file.known_dt or 0)
    small = np.abs(word).max() <= STEEPEST_ANGLE and record >= SHORTEST_DEEP_RECORD
    # Angles that step by one degree pass for trace numbers, but then each midpoint has them all.
    midpoints = count_distinct(geometry, "cdp,iline,xline")
    prestack = classify(geometry).prestack
    gathered = prestack or midpoints < len(word) / 4
    if not ((small and gathered) or re.search(_ANGLES, text_header(file.layout))):
        return None
    remedy = "if so, process each angle as a stack, with --mode 1d"
    if not prestack:
        remedy = "it is taken for a stack, which suits angles; for metres give --mode 1.5d"
    span = f"{word.min()} to {word.max()}"
    return f"may hold angle gathers, since its offset word runs from {span}; {remedy}"


def _repeat_doubt(geometry: HeaderGeometry) -> str | None:
    if not geometry.has_coordinates or not classify(geometry).prestack:
        return None
    repeats = geometry.live.sum() / count_distinct(geometry, "fldr,ep,sx,sy,gx,gy,offset")
    if repeats < 1.9:
        return None
    return (
        f"has {repeats:.0f} traces for each source and receiver, which may be components that "
        "trid does not tell apart; if so, set trid, or split the file"
    )


def _start_doubt(geometry: HeaderGeometry) -> str | None:
    f1, t0 = geometry.f1[geometry.live], geometry.t0[geometry.live]
    if not (disputed := (f1 != 0) & (f1 != t0)).any():
        return None
    return (
        f"starts at {t0[disputed][0]:g} s by delrt and at {f1[disputed][0]:g} s by f1; "
        "delrt is used, so clear it if f1 is right"
    )


def _lag_doubt(geometry: HeaderGeometry) -> str | None:
    """Some programs keep the first sample's time in the lag words, with either sign."""
    for word, place in (("laga", "105-106"), ("lagb", "107-108")):
        lags = geometry.words[word][geometry.live]
        if lags.any() and not geometry.t0[geometry.live].any():
            return (
                f"is taken to start at 0 s, but has a lag of {lags[lags != 0][0]} ms in bytes "
                f"{place}; if that is its start time, put it in delrt, bytes 109-110"
            )
    return None


def _float_doubt(geometry: HeaderGeometry) -> str | None:
    stated = geometry.live & (geometry.words["offset"] != 0)
    if geometry.offsets_are_surveyed or not stated.any():
        return None
    readings = []
    for name, sample_format in SAMPLE_FORMATS.items():
        metres = np.abs(geometry.offset_word_as_floats(sample_format)[stated])
        if (metres > 1e-3).all() and 1 < metres.max() < LONGEST_OFFSET:
            readings.append(f"--offsets {name} reads them as up to {metres.max():.5g} m")
    if not readings:
        return None
    return f"seems to hold floats in its offset word; {', and '.join(readings)}"
