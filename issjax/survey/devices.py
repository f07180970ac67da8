"""All of one process's devices, and compiled code that outlives the process."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec


def local_mesh() -> Mesh:
    return Mesh(np.array(jax.local_devices()), ("items",))


def on_devices(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `function(*item)` into `run(*items)`, spread over the local devices.

    `items` are arrays with one leading batch axis. Each device takes one item at a time, so memory
    is that of one item, and the result depends neither on the number of devices nor on that of
    the items. Keep `run`: it compiles once for each shape of item. It returns NumPy arrays.
    """
    mesh, split = local_mesh(), PartitionSpec("items")

    # No device talks to another, so there is nothing for check_vma to protect.
    @jax.jit
    @jax.shard_map(mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    def mapped(items: Any) -> Any:
        return jax.tree.map(lambda x: x[None], function(*(x[0] for x in items)))

    def run(*items: np.ndarray) -> Any:
        count = len(items[0])
        # The last item is repeated, since zeros might not be valid input.
        rounds = np.arange(count + -count % mesh.size).clip(max=count - 1).reshape(-1, mesh.size)
        results = [mapped([x[chosen] for x in items]) for chosen in rounds]
        return jax.tree.map(lambda *x: np.concatenate(x)[:count], *results)

    return run
