"""Where and when the traces were recorded, whether that came from headers or from arguments."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays have a value for each trace. Units are seconds and metres."""

    dt: float
    samples: int
    t0: np.ndarray
    """The time of the first sample."""
    offsets: np.ndarray
    live: np.ndarray
    """False where a trace plays no part and passes unchanged; its other values mean nothing."""
    gathers: list[np.ndarray] = field(default_factory=list)
    """The traces of each gather, for prestack data. Every trace is in one."""
    positions: np.ndarray | None = None
    """Sources and receivers on the map, `[2, trace]`, as x + iy."""
    bins: np.ndarray | None = None
    """Inline and crossline numbers, `[2, trace]`, for a cube."""
    cdp: np.ndarray | None = None
    """Midpoint numbers, for a stack's picture."""
    bin_size: tuple[float, ...] | None = None
    """A stack's metres between traces, or a cube's between inlines and between crosslines, as
    far as coordinates show regular bins."""
    shape: tuple[int, ...] = ()
    """The trace axes of the array or the file, against which a field broadcasts."""
    numbers: np.ndarray | None = None
    """Each trace's place among those, flattened, unless they are all here and in order."""
    places: dict[str, np.ndarray] = field(default_factory=dict)
    """Where each trace lies, `[trace, 1 or 2]`, by the keys of `placing.WORDS` that are known."""
    in_line: bool = False
    """Whether the gathers are merged midpoints of a line, which run out of offsets at its ends."""
    statics: np.ndarray | None = None
    """Seconds that are yet to be added to each trace's times, or by some conventions subtracted."""
    heights: np.ndarray | None = None
    """The sum of its source's and its receiver's heights above the datum."""

    @property
    def count(self) -> int:
        return len(self.live)
