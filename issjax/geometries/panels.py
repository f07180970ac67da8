"""Traces that are processed together, and how they lie side by side."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from issjax.devices import namespace


@dataclass(frozen=True, eq=False)
class Panels:
    """A piece of a survey, laid out in panels that are each matched on their own."""

    traces: np.ndarray
    """Indices in the survey, rising."""
    rows: np.ndarray
    """`[panel, ...]` places in `traces`, or -1 where a row is padding."""
    owned: np.ndarray
    """`[panel, ...]` whether the row's result is kept, rather than being overlap or padding."""

    @classmethod
    def of(
        cls,
        panels: np.ndarray,
        owned: np.ndarray | None = None,
        context: np.ndarray | None = None,
        **others: Any,
    ) -> Self:
        """From `[panel, ...]` indices in the survey. Traces in `context` are only read."""
        present = panels >= 0
        owned = present if owned is None else owned & present
        traces = np.union1d(panels[present], panels[present] if context is None else context)
        rows = np.where(present, np.searchsorted(traces, panels), -1)
        return cls(traces, rows, owned, **others)

    @property
    def keep(self) -> np.ndarray:
        """Places in `traces` whose results are kept."""
        return np.sort(self.rows[self.owned])

    def laid_out(self, values: Any) -> Any:
        """`[trace, ...]` to `[panel, row, ...]`, with zeros for padding."""
        return taken(values, self.rows)

    def collected(self, laid: Any) -> Any:
        """`[panel, row, ...]` to `[trace, ...]`, with zeros for traces that are not owned."""
        places = np.full(len(self.traces), -1)
        places[self.rows[self.owned]] = np.flatnonzero(self.owned)
        return taken(laid.reshape(-1, *laid.shape[self.rows.ndim :]), places)


def taken(values: Any, places: np.ndarray) -> Any:
    """`values[places]`, with zeros where a place is -1. The values may be traced."""
    present = (places >= 0).reshape(places.shape + (1,) * (values.ndim - 1))
    return namespace(values).where(present, values[places], np.zeros((), values.dtype))


def padded(gathers: list[np.ndarray], rows: int) -> np.ndarray:
    """`[gather, row]` indices. One shape for all gathers means one compilation."""
    return np.array([np.pad(x, (0, rows - len(x)), constant_values=-1) for x in gathers])
