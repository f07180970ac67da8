"""Start times, positions and offsets in seconds and metres, from the header words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from issjax.io.identification import DEAD, SEISMIC, components_of
from issjax.io.layout import SEGY, SU, Layout
from issjax.io.samples import decode
from issjax.maps import main_direction
from issjax.units import FOOT

LONGEST_OFFSET = 100e3
LATEST_START = 1e4  # seconds; a larger f1 is something else
GEOMETRY_WORDS = (
    *("trid", "delrt", "sctrh", "offset", "scalco", "counit", "sx", "sy", "gx", "gy"),
    *("fldr", "ep", "cdp", "iline", "xline", "cdpx", "cdpy", "tracf", "dt", "laga", "lagb"),
    *("sstat", "gstat", "tstat", "selev", "gelev", "sdepth", "sdel", "gdel", "scalel"),
)


@dataclass(frozen=True)
class HeaderGeometry:
    """What the header words of some traces mean. Map positions are complex: x + iy."""

    words: Mapping[str, np.ndarray]
    layout: Layout
    given_offsets: np.ndarray | None = None  # metres, in place of what the headers say

    @cached_property
    def live(self) -> np.ndarray:
        """Reflection traces not flagged dead, whose headers can be trusted; all, if none is."""
        live = components_of(self.words["trid"]) > 0
        return live if live.any() else ~live

    @cached_property
    def components(self) -> dict[int, np.ndarray]:
        """The traces of each component, by its `trid`. All others are to be left as they are.

        Dead traces keep their places among a lone component. Of several, they belong to none.
        """
        trid = self.words["trid"]
        component = components_of(trid)
        codes = np.unique(component[component > 0]).tolist() or [SEISMIC]
        if len(codes) == 1:
            return {codes[0]: np.flatnonzero((component > 0) | (trid == DEAD))}
        return {code: np.flatnonzero(component == code) for code in codes}

    @property
    def left_alone(self) -> np.ndarray:
        """The traces of no component."""
        alone = np.ones(len(self.words["trid"]), bool)
        for traces in self.components.values():
            alone[traces] = False
        return np.flatnonzero(alone)

    def of(self, traces: np.ndarray) -> "HeaderGeometry":
        """The geometry of some traces, in the order given."""
        if np.array_equal(traces, np.arange(len(self.live))):
            return self
        words = {name: column[traces] for name, column in self.words.items()}
        offsets = None if self.given_offsets is None else self.given_offsets[traces]
        return HeaderGeometry(words, self.layout, offsets)

    def ignoring_trid(self) -> "HeaderGeometry":
        """With every trace that is not flagged dead taken for ordinary data."""
        trid = np.where(self.words["trid"] == DEAD, DEAD, SEISMIC).astype(np.int16)
        return replace(self, words={**self.words, "trid": trid})

    @property
    def unit(self) -> float:
        """The file's unit of length, in metres."""
        return FOOT if self.layout.in_feet else 1.0

    @property
    def t0(self) -> np.ndarray:
        """The time of each trace's first sample, in seconds."""
        delrt = self.words["delrt"]
        delay = scaled(delrt, time_scalars(self.words, self.layout)) / 1000
        f1 = self.f1
        # delrt is whole milliseconds in 16 bits, so f1 may be the same time, better stated.
        agrees = np.abs(delrt - np.clip(1000 * f1, -(2**15), 2**15 - 1)) < 1
        return np.where((f1 != 0) & ((delrt == 0) | agrees), f1, delay)

    @property
    def f1(self) -> np.ndarray:
        """Seismic Unix's start time in seconds, or 0 where its bytes hold something else."""
        if self.layout.container != SU:
            return np.zeros(len(self.words["delrt"]))
        f1 = _as_float(self.words["cdpy"])
        is_time = holds_su_axes(self.words) & (np.abs(f1) > 1e-12) & (np.abs(f1) < LATEST_START)
        return np.where(is_time, f1, 0)

    @cached_property
    def positions(self) -> np.ndarray:
        """Sources and receivers on the map, [2, trace], in metres."""
        x = scaled(np.stack([self.words["sx"], self.words["gx"]]), self.words["scalco"])
        y = scaled(np.stack([self.words["sy"], self.words["gy"]]), self.words["scalco"])
        lengths = (x + 1j * y) * self.unit
        code = int(np.median(self.words["counit"][self.live]))
        if code not in (2, 3, 4) or self._match_offset_word(lengths[1] - lengths[0]):
            return lengths
        # Files often claim angles and hold lengths, so the numbers have to bear the claim out.
        longitude, latitude = _degrees(x, code), _degrees(y, code)
        if np.abs(longitude[:, self.live]).max() > 360 or np.abs(latitude[:, self.live]).max() > 90:
            return lengths
        mapped = _project(longitude, latitude, int(self.live.argmax()))
        return (
            mapped if np.abs(mapped[1] - mapped[0])[self.live].max() < LONGEST_OFFSET else lengths
        )

    @cached_property
    def has_coordinates(self) -> bool:
        """Whether both ends are placed. A stack often fills only one pair of words."""
        source = (self.words["sx"] | self.words["sy"])[self.live].any()
        receiver = (self.words["gx"] | self.words["gy"])[self.live].any()
        # An empty source is one shot at the origin, unless each trace is another midpoint.
        source = source or self.stated_offsets.any() or not np.ptp(self.words["cdp"][self.live])
        usual_distance = np.median(np.abs(self.spans[self.live]))
        return bool(source and receiver and usual_distance < LONGEST_OFFSET)

    @cached_property
    def offsets(self) -> np.ndarray:
        """Signed offsets in metres: the offset word, or the coordinates where they know better."""
        if self.given_offsets is not None:
            return self.given_offsets
        if not self.offsets_are_surveyed:
            return self.stated_offsets
        if not self._match_offset_word(self.spans):
            return self.surveyed_offsets
        # The word holds whole units, so coordinates with decimals are the more exact.
        exact = self.words["scalco"] < -1
        stated = self.stated_offsets
        return np.where(exact, np.copysign(np.abs(self.spans), stated), stated)

    @cached_property
    def offsets_are_surveyed(self) -> bool:
        """Whether the user or the coordinates give the offsets, or confirm the offset word."""
        if self.given_offsets is not None:
            return True
        return self.has_coordinates and (
            not self.offset_word_is_disputed or self._offset_word_is_one_component()
        )

    @cached_property
    def offset_word_is_disputed(self) -> bool:
        """Whether there are both coordinates and an offset word, and they disagree."""
        stated = self.stated_offsets[self.live].any()
        return bool(self.has_coordinates and stated and not self._match_offset_word(self.spans))

    @property
    def spans(self) -> np.ndarray:
        """From each source to its receiver on the map, in metres."""
        return self.positions[1] - self.positions[0]

    @property
    def stated_offsets(self) -> np.ndarray:
        return self.words["offset"] * self.unit

    def offset_word_as_floats(self, sample_format: str) -> np.ndarray:
        """Metres, if against the standard the word's bits are an "f4" or "ibm4" float."""
        bits = self.words["offset"].astype(">i4").view(np.uint8)
        with np.errstate(invalid="ignore"):
            return decode(bits[None], sample_format, ">")[0].astype(float) * self.unit

    @property
    def surveyed_offsets(self) -> np.ndarray:
        """Distances between the coordinates, positive towards the east or north."""
        along = (self.spans / main_direction(self.spans[self.live])).real
        return np.where(along < 0, -1, 1) * np.abs(self.spans)

    def _match_offset_word(self, spans: np.ndarray) -> bool:
        stated = np.abs(self.stated_offsets)
        # Against the standard, some writers apply the coordinate scalar to the offset too.
        rescaled = scaled(stated, np.minimum(self.words["scalco"], 1))
        return bool(stated[self.live].any()) and any(
            (np.abs(np.abs(spans) - reading)[self.live] < 2 * self.unit).all()
            for reading in (stated, rescaled)
        )

    def _offset_word_is_one_component(self) -> bool:
        """Whether it is the distance along one direction: east, north, or a survey's inline."""
        spans, stated = self.spans[self.live], self.stated_offsets[self.live]
        east_and_north = np.stack([spans.real, spans.imag], 1)
        fitted = complex(*np.linalg.lstsq(east_and_north, stated)[0])
        directions = 1, 1j, main_direction(spans), np.exp(1j * np.angle(fitted))
        return any(self._match_offset_word((self.spans / unit).real) for unit in directions)


def time_scalars(words: Mapping[str, np.ndarray], layout: Layout) -> np.ndarray:
    """The scalar of each trace's delay, statics and mutes."""
    # SU and early SEG-Y leave these bytes free, so only the standard's values are a scalar.
    valid = np.isin(np.abs(words["sctrh"]), [10, 100, 1000, 10000]) & (layout.container == SEGY)
    return np.where(valid, words["sctrh"], 1)


def holds_su_axes(words: Mapping[str, np.ndarray]) -> np.ndarray:
    """Which SU traces have a d1 that is empty or the sample interval, and not SEG-Y's cdpx."""
    d1, microseconds = _as_float(words["cdpx"]), words["dt"]
    unstated = (microseconds == 0) & (d1 > 1e-12) & (d1 < 1)
    return (words["cdpx"] == 0) | unstated | ((d1 > 1e-12) & (np.abs(1e6 * d1 - microseconds) < 1))


def scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """SEG-Y's scalars multiply when positive, divide when negative, and do nothing when zero."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, values / size, values * size)


def _as_float(words: np.ndarray) -> np.ndarray:
    """Whole numbers' bits as the 32-bit floats that they are in SU, to the 7 digits they hold."""
    with np.errstate(invalid="ignore"):
        floats = np.nan_to_num(words.astype(np.int32).view(np.float32)).astype(float)
    last_digit = 10 ** (np.floor(np.log10(np.maximum(np.abs(floats), 1e-45))) - 6)
    return np.rint(floats / last_digit) * last_digit


def _degrees(angles: np.ndarray, code: int) -> np.ndarray:
    """From seconds of arc (2), degrees (3), or degrees, minutes and seconds as DDDMMSS (4)."""
    if code == 4:
        size = np.abs(angles)
        return np.sign(angles) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return angles / 3600 if code == 2 else angles


def _project(longitude: np.ndarray, latitude: np.ndarray, origin: int) -> np.ndarray:
    """Metres east and north of one trace's source, by the WGS 84 ellipsoid's local radii."""
    east = np.radians((longitude - longitude[0, origin] + 180) % 360 - 180)
    north = np.radians(latitude - latitude[0, origin])
    eccentricity2 = 6.69438e-3
    w2 = 1 - eccentricity2 * np.sin(np.radians(latitude[0, origin])) ** 2
    radius = 6378137 / np.sqrt(w2)
    return radius * (east * np.cos(np.radians(latitude)) + 1j * north * (1 - eccentricity2) / w2)
