"""Start times, positions and offsets in seconds and metres, from the header words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from issjax.io.layout import SEGY, Layout

FOOT = 0.3048
LONGEST_OFFSET = 100e3
DEAD = 2  # the trace identification code
GEOMETRY_WORDS = (
    *("trid", "delrt", "sctrh", "offset", "scalco", "counit", "sx", "sy", "gx", "gy"),
    *("fldr", "ep", "cdp", "iline", "xline", "cdpx", "cdpy"),
)


@dataclass(frozen=True)
class Geometry:
    """What the header words of some traces mean. Map positions are complex: x + iy."""

    words: Mapping[str, np.ndarray]
    layout: Layout

    @property
    def live(self) -> np.ndarray:
        """Traces not flagged dead, whose headers can be trusted; all, if all are flagged."""
        live = self.words["trid"] != DEAD
        return live if live.any() else ~live

    @property
    def unit(self) -> float:
        """The file's unit of length, in metres."""
        return FOOT if self.layout.binary("units") == 2 else 1.0

    @property
    def t0(self) -> np.ndarray:
        """The time of each trace's first sample, in seconds."""
        scalar = self.words["sctrh"]
        # SU and early SEG-Y leave these bytes free, so only the standard's values are a scalar.
        valid = np.isin(np.abs(scalar), [10, 100, 1000, 10000]) & (self.layout.container == SEGY)
        return _scaled(self.words["delrt"], np.where(valid, scalar, 1)) / 1000

    @cached_property
    def positions(self) -> np.ndarray:
        """Sources and receivers on the map, [2, trace], in metres."""
        x, y = (
            _scaled(np.stack([self.words[name] for name in names]), self.words["scalco"])
            for names in (("sx", "gx"), ("sy", "gy"))
        )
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
        source, receiver = ((self.words[f"{end}x"] | self.words[f"{end}y"]).any() for end in "sg")
        # An empty source is one shot at the origin, unless each trace is another midpoint.
        source = source or self._stated.any() or not np.ptp(self.words["cdp"])
        return bool(source and receiver and np.median(np.abs(self._spans)) < LONGEST_OFFSET)

    @cached_property
    def offsets(self) -> np.ndarray:
        """Signed offsets in metres: the offset word, or the coordinates where they know better."""
        if not self.offsets_are_surveyed:
            return self._stated
        distances = np.abs(self._spans)
        if not self._stated[self.live].any():
            along = (self._spans / main_direction(self._spans[self.live])).real
            return np.where(along < 0, -distances, distances)
        # The word holds whole units, so coordinates with decimals are the more exact.
        exact = self.words["scalco"] < -1
        return np.where(exact, np.copysign(distances, self._stated), self._stated)

    @cached_property
    def offsets_are_surveyed(self) -> bool:
        """Whether the coordinates give the offsets, or confirm the offset word."""
        empty = not self._stated[self.live].any()
        return self.has_coordinates and (empty or self._match_offset_word(self._spans))

    @property
    def _spans(self) -> np.ndarray:
        return self.positions[1] - self.positions[0]

    @property
    def _stated(self) -> np.ndarray:
        return self.words["offset"] * self.unit

    def _match_offset_word(self, spans: np.ndarray) -> bool:
        stated = np.abs(self._stated)
        # Against the standard, some writers apply the coordinate scalar to the offset too.
        scaled = _scaled(stated, np.minimum(self.words["scalco"], 1))
        return bool(stated.any()) and any(
            (np.abs(np.abs(spans) - reading)[self.live] < 2 * self.unit).all()
            for reading in (stated, scaled)
        )


def main_direction(vectors: np.ndarray) -> complex:
    """The unit vector that `vectors` mostly lie along, pointing east or else north."""
    direction = np.exp(0.5j * np.angle(np.sum(vectors**2)))
    return complex(direction if direction.real + direction.imag > 0 else -direction)


def _scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """SEG-Y's scalars multiply when positive, divide when negative, and do nothing when zero."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, values / size, values * size)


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
