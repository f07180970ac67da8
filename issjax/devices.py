"""Running a function over many items: on all local devices, or inside the caller's trace."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from itertools import cycle
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from issjax.arrays import is_concrete, map_rows
from issjax.counting import ceil_div, round_up
from issjax.hardware import batch_scale, resident, working_devices

BLOCK = 32
"""Traces that `by_traces` takes at a time on a CPU."""
SIZES_IN_OCTAVE = 4
"""Of an accelerator's blocks. More would waste less on padding, and compile more often."""
IN_FLIGHT = 2
"""Items that an accelerator has in hand, so that it computes one while another is copied."""

T = TypeVar("T")


def namespace(*values: Any) -> Any:
    """NumPy, which compiles nothing, unless one of `values` is traced or must stay on a device."""
    stays = resident.get() and any(isinstance(x, jax.Array) for x in jax.tree.leaves(values))
    return np if is_concrete(values) and not stays else jnp


def local_mesh() -> Mesh | None:
    """This thread's devices, if it has several."""
    devices = working_devices()
    return Mesh(np.array(devices), ("items",)) if len(devices) > 1 else None


def dealt(function: Callable[[Any], T], items: Iterable[Any], count: int) -> Iterator[T]:
    """`map(function, items)` of `count` items, each computed whole on one device after another.

    Items too few to go round are taken in turn instead, and `function` may use every device.
    """
    devices = working_devices()
    lanes = devices * (1 if batch_scale() == 1 else IN_FLIGHT)
    if len(lanes) == 1 or count < max(len(devices), 2):
        yield from map(function, items)
        return
    # JAX keeps these settings for each thread.
    is_double = jax.config.values["jax_enable_x64"]

    def run(device: Any, item: Any) -> T:
        with jax.default_device(device), jax.enable_x64(is_double):
            return function(item)

    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(len(lanes)) as threads:
        for device, item in zip(cycle(lanes), items):
            pending.append(threads.submit(copy_context().run, run, device, item))
            if len(pending) == len(lanes):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def on_device(function: Callable[[Any], T], samples: Any) -> T:
    """`function(samples)`. On an accelerator they are copied there once, and the results back once.

    On a CPU nothing is gained by that, and NumPy spares compiling each step between programs.
    """
    devices = working_devices()
    if batch_scale() == 1 or len(devices) > 1 or not is_concrete(samples):
        return function(samples)
    token = resident.set(True)
    try:
        return jax.device_get(function(jax.device_put(samples)))
    finally:
        resident.reset(token)


def on_devices(function: Callable[..., Any], *items: Any) -> Any:
    """`function(*item)` for each item along the leading axis of `items`, stacked.

    Each device takes one item at a time, so memory is that of one item, and the result depends
    neither on the number of devices nor on that of the items. Nothing is compiled here: what
    `function` calls should be jitted. Results are NumPy arrays, unless the items are traced or
    this is inside `on_device`.
    """
    if not is_concrete(items):
        return map_rows(function, *items)
    count = len(items[0])

    def one(place: int) -> Any:
        return function(*(x[place] for x in items))

    if resident.get():
        return jax.tree.map(lambda *parts: jnp.stack(parts), *map(one, range(count)))
    rounds = max(count, len(working_devices())) if count > 1 else 1  # even few items are dealt
    results = dealt(lambda place: jax.device_get(one(place)), range(count), rounds)
    return jax.tree.map(lambda *parts: np.stack(parts), *results)


def by_traces(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, for one that treats traces apart.

    On a CPU any number of traces share one compilation. An accelerator takes its share at once.
    """
    if not is_concrete(arrays):
        return function(*arrays)
    count = len(arrays[0])
    block = _block(ceil_div(count, len(working_devices())))
    # The last trace is repeated, since zeros might not be valid input.
    rows = np.arange(round_up(count, block)).clip(max=count - 1).reshape(-1, block)
    results = on_devices(function, *(namespace(x).asarray(x)[rows] for x in arrays))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)


def _block(traces: int) -> int:
    """How many traces a device takes at a time, if it is to do so many."""
    if batch_scale() == 1:
        return BLOCK
    octave = 2 ** (traces.bit_length() - 1)
    return round_up(traces, max(octave // SIZES_IN_OCTAVE, BLOCK))
