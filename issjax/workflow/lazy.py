"""Arrays that dask holds: read a few traces to choose from, and leave the rest as a graph of tasks.

The tasks are the geometry's own pieces, with its own overlap, so the result is that of the whole
array. dask is imported only once such an array has been given.
"""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from issjax.arrays import require_finite
from issjax.devices import on_device
from issjax.geometries.panels import Panels
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import warn_of_failures

READS_KEPT = 8
"""The choices read the same few sets of traces many times, and each reading opens whole chunks."""
OUTPUTS = "result", "multiples"

Box = tuple[slice, ...]


class LazyTraces:
    """A dask array `[..., time]` as `[trace, time]`. Indexing it reads those traces, as NumPy."""

    def __init__(self, values: Any) -> None:
        self.values, self.dtype = values, values.dtype
        self.by_position = values.reshape(1, -1) if values.ndim == 1 else values
        self._read = lru_cache(READS_KEPT)(self._compute)

    def __getitem__(self, traces: np.ndarray) -> np.ndarray:
        read = self._read(tuple(np.ravel(traces).tolist()))
        return read.reshape(*np.shape(traces), read.shape[-1]).copy()

    def __len__(self) -> int:
        return math.prod(self.by_position.shape[:-1])

    def reshape(self, shape: tuple[int, ...]) -> Any:
        return self.values.reshape(shape)

    def _compute(self, traces: tuple[int, ...]) -> np.ndarray:
        if not traces:
            return np.zeros((0, self.values.shape[-1]), self.dtype)
        places = np.unravel_index(traces, self.by_position.shape[:-1])
        read = np.asarray(self.by_position.vindex[*places, :])
        require_finite("a sample of the data", read)
        return read


def read_together(arrays: list[Any], traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some `traces` of the result and of the multiples, from one run of their tasks."""
    import dask.array

    both = LazyTraces(dask.array.stack(arrays))
    result, multiples = both[np.stack([traces, traces + len(both) // 2])]
    return result, multiples


def run_lazily(pipeline: Pipeline, traces: LazyTraces) -> tuple[Any, Any]:
    """The result and the multiples, as dask arrays with the shape and the chunks of the data."""
    import dask
    import dask.array

    data = traces.by_position
    *shape, samples = data.shape
    # The pieces would fill the graph, so the cluster works them out from one copy of the pipeline.
    shared = dask.delayed(pipeline, traverse=False)
    pieces = dask.delayed(Pipeline.pieces)(shared)

    parts: dict[tuple[int, ...], Any] = {}
    for numbers, read, owned in _tasks(pipeline.pieces(), shape):
        task = dask.delayed(_process)(shared, pieces, numbers, data[read], read, owned, shape)
        size = len(OUTPUTS), *(x.stop - x.start for x in owned), samples
        parts[tuple(x.start for x in owned)] = dask.array.from_delayed(task, size, data.dtype)

    def joined(corner: tuple[int, ...]) -> Any:
        axis = len(corner)
        if axis == len(shape):
            return parts[corner]
        starts = sorted({key[axis] for key in parts if key[:axis] == corner})
        return dask.array.concatenate([joined((*corner, start)) for start in starts], axis + 1)

    result, multiples = (x.rechunk(data.chunks).reshape(traces.values.shape) for x in joined(()))
    return result, multiples


def _tasks(pieces: list[Panels], shape: list[int]) -> list[tuple[list[int], Box, Box]]:
    """Each task's pieces, the box that it reads, and the box that it owns.

    A task is one piece, unless it takes several to fill a box, as on a survey that runs askew.
    """
    tasks, numbers, kept = [], [], []
    for number, piece in enumerate(pieces):
        numbers.append(number)
        kept.append(piece.traces[piece.keep])
        owned = _box(np.concatenate(kept), shape)
        if math.prod(x.stop - x.start for x in owned) == sum(map(len, kept)):
            read = _box(np.concatenate([pieces[i].traces for i in numbers]), shape)
            tasks.append((numbers, read, owned))
            numbers, kept = [], []
    if numbers or not _is_nested([owned for _, _, owned in tasks]):
        everything = tuple(slice(0, size) for size in shape)
        return [(list(range(len(pieces))), everything, everything)]
    return tasks


def _is_nested(boxes: list[Box]) -> bool:
    """Whether they are cut an axis at a time: those that start together on one end together."""
    stops: dict[tuple[int, ...], int] = {}
    for box in boxes:
        for axis, span in enumerate(box):
            corner = tuple(x.start for x in box[: axis + 1])
            if stops.setdefault(corner, span.stop) != span.stop:
                return False
    return True


def _box(traces: np.ndarray, shape: list[int]) -> Box:
    return tuple(slice(int(x.min()), int(x.max()) + 1) for x in np.unravel_index(traces, shape))


def _process(
    pipeline: Pipeline,
    pieces: list[Panels],
    numbers: list[int],
    block: np.ndarray,
    read: Box,
    owned: Box,
    shape: list[int],
) -> np.ndarray:
    """`[output, ..., time]` over the box `owned`, from the `block` of samples in the box `read`."""

    def within(box: Box, traces: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(
            x - span.start for x, span in zip(np.unravel_index(traces, shape), box, strict=True)
        )

    block = np.asarray(block)
    require_finite(f"the block of data from index {[x.start for x in read]}", block)
    size = len(OUTPUTS), *(x.stop - x.start for x in owned), block.shape[-1]
    outputs = np.empty(size, block.dtype)
    for piece in (pieces[number] for number in numbers):
        process = partial(pipeline.process, piece, wanted=OUTPUTS)
        processed = on_device(process, block[within(read, piece.traces)])
        for output, name in zip(outputs, OUTPUTS, strict=True):
            output[within(owned, piece.traces[piece.keep])] = processed.outputs[name][piece.keep]
        warn_of_failures(int(processed.failures), pipeline)
    return outputs
