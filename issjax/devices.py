"""Running a function over many items: on all local devices, or inside the caller's trace."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from issjax.arrays import is_concrete
from issjax.counting import round_up

BLOCK = 32
"""Traces that `by_traces` takes at a time."""


def namespace(*values: Any) -> Any:
    """NumPy, which compiles nothing, unless one of `values` is traced."""
    return np if is_concrete(values) else jnp


def local_mesh() -> Mesh | None:
    """This process's devices, if it has several."""
    devices = jax.local_devices()
    return Mesh(np.array(devices), ("items",)) if len(devices) > 1 else None


def on_devices(function: Callable[..., Any], *items: Any) -> Any:
    """`function(*item)` for each item along the leading axis of `items`, stacked.

    Each device takes one item at a time, so memory is that of one item, and the result depends
    neither on the number of devices nor on that of the items. Nothing is compiled here: what
    `function` calls should be jitted. Traced items give traced results, and others NumPy arrays.
    """
    if not is_concrete(items):
        return jax.lax.map(lambda item: function(*item), items)
    count, devices = len(items[0]), jax.local_devices()
    results: list[Any] = [None] * count

    def run(places: range) -> None:
        for place in places:
            results[place] = jax.device_get(function(*(x[place] for x in items)))

    def run_share(first: int) -> None:
        with jax.default_device(devices[first]):
            run(range(first, count, len(devices)))

    if len(devices) == 1:
        run(range(count))
    else:
        with ThreadPoolExecutor(len(devices)) as threads:
            list(threads.map(run_share, range(len(devices))))
    return jax.tree.map(lambda *parts: np.stack(parts), *results)


def by_traces(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, for one that treats traces apart: any number share one compilation."""
    if not is_concrete(arrays):
        return function(*arrays)
    count = len(arrays[0])
    # The last trace is repeated, since zeros might not be valid input.
    rows = np.arange(round_up(count, BLOCK)).clip(max=count - 1).reshape(-1, BLOCK)
    results = on_devices(function, *(np.asarray(x)[rows] for x in arrays))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)
