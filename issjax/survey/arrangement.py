"""Which traces are processed together: chunks of a stack, or gathers."""

import math
from dataclasses import dataclass, field

import numpy as np

from issjax.errors import InputError
from issjax.execution.runner import Piece
from issjax.io.gathers import group
from issjax.io.geometry import Geometry

SAMPLES_IN_CHUNK = 2**20
LARGEST_GATHER = 8192


@dataclass(frozen=True, eq=False)
class Panels(Piece):
    """A piece whose traces are laid side by side in panels, each matched on its own."""

    rows: np.ndarray = field(kw_only=True)
    """[panel, row] places in `traces`, or -1 where a row is padding."""
    owned: np.ndarray = field(kw_only=True)
    """[panel, row] whether the row's result is kept, rather than being overlap or padding."""

    @classmethod
    def of(
        cls, panels: np.ndarray, owned: np.ndarray | None = None, context: np.ndarray | None = None
    ) -> "Panels":
        """From [panel, row] indices in the file. Traces in `context` are only read."""
        present = panels >= 0
        owned = present if owned is None else owned & present
        traces = np.union1d(panels[present], panels[present] if context is None else context)
        rows = np.where(present, np.searchsorted(traces, panels), -1)
        return cls(traces, np.sort(rows[owned]), rows=rows, owned=owned)

    def laid_out(self, values: np.ndarray) -> np.ndarray:
        """[trace, ...] to [panel, row, ...], with zeros for padding."""
        laid = values[self.rows]
        laid[self.rows < 0] = 0
        return laid

    def collected(self, laid: np.ndarray) -> np.ndarray:
        """[panel, row, ...] to [trace, ...], with zeros for traces that are not owned."""
        values = np.zeros((len(self.traces), *laid.shape[2:]), laid.dtype)
        values[self.rows[self.owned]] = laid[self.owned]
        return values


def stack_pieces(
    count: int, samples: int, chunk: int | None, layout: tuple[int, int], panels: int
) -> list[Panels]:
    """Pieces of `panels` chunks of equal shape. `layout` is the matching's (alignment, overlap)."""
    alignment, overlap = layout
    if chunk is None:
        most = max(SAMPLES_IN_CHUNK // samples, 4 * overlap, 1)
        chunk = math.ceil(count / (panels * math.ceil(count / most / panels)))
    if chunk >= count:
        return [Panels.of(np.arange(count)[None])]
    chunk = alignment * math.ceil(chunk / alignment)
    pieces = []
    for start in range(0, count, chunk * panels):
        firsts = np.arange(start, min(start + chunk * panels, count), chunk)[:, None]
        traces = np.maximum(firsts - overlap, 0) + np.arange(chunk + 2 * overlap)
        owned = (traces >= firsts) & (traces < firsts + chunk)
        pieces.append(Panels.of(np.where(traces < count, traces, -1), owned))
    return pieces


def sorted_gathers(geometry: Geometry, key: str | None) -> list[np.ndarray]:
    """Each gather's traces in order of offset, so that neighbours share matching windows."""
    gathers = [x[np.argsort(geometry.offsets[x], kind="stable")] for x in group(geometry, key)]
    if (largest := max(map(len, gathers))) > LARGEST_GATHER:
        raise InputError(
            f"a gather by {key or 'no key'} has {largest} traces, and {LARGEST_GATHER} can be "
            "processed together; name the header word that tells gathers apart with --key"
        )
    return gathers


def padded(gathers: list[np.ndarray], rows: int) -> np.ndarray:
    """[gather, row] indices. One shape for all gathers means one compilation."""
    return np.array([np.pad(x, (0, rows - len(x)), constant_values=-1) for x in gathers])


def spread_over(count: int, most: int) -> np.ndarray:
    """Up to `most` of `count` indices, at the middles of equal parts."""
    return np.unique(((np.arange(most) + 0.5) * count / most).astype(int))
