"""Common-offset sections: the traces of a line on which its wavelet is fitted.

A gather shows one place on the earth many times over, and there multiples may match primaries by
chance. A section shows many places, and its neighbouring traces tell the two apart by their dips.
"""

from typing import NamedTuple, Self

import numpy as np

from issjax.geometries.panels import Panels

MOST_TRACES = 320


class Sections(NamedTuple):
    piece: Panels
    places: np.ndarray
    """In the piece's traces: one section after another, each in order along the line."""
    length: int
    """The traces of a usual section."""

    @classmethod
    def nearest(cls, piece: Panels, usable: np.ndarray, ends: np.ndarray, spacing: float) -> Self:
        """The shortest offsets among the `usable` places, since those are predicted best.

        `ends` are `[2, place]` sources and receivers, complex on a map.
        """
        sources, receivers = ends[:, usable]
        offsets = np.round((receivers - sources) / spacing)
        keys = sources.real, sources.imag, offsets.real, offsets.imag, np.abs(offsets)
        order = np.lexsort(keys)[:MOST_TRACES]
        lengths = np.unique(offsets[order], return_counts=True)[1]
        return cls(piece, usable[order], int(np.median(lengths)))
