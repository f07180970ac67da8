"""All of one process's devices, and compiled code that outlives the process."""

import os
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import platformdirs
from jax.sharding import Mesh, PartitionSpec


def on_devices(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `function(item, *shared)` into `run(items, *shared)`, spread over the local devices.

    `items` is an array, or a tree of them, with a leading batch axis. Each device takes its items
    one after another, so memory is that of one item and the result does not depend on how many
    devices there are. Keep `run`: it compiles once for each shape. It returns NumPy arrays.
    """
    devices = jax.local_devices()
    mesh, split = Mesh(np.array(devices), ("items",)), PartitionSpec("items")

    # No device talks to another, so there is nothing for check_vma to protect.
    @jax.jit
    @jax.shard_map(mesh=mesh, in_specs=(split, PartitionSpec()), out_specs=split, check_vma=False)
    def mapped(items: Any, shared: Any) -> Any:
        return jax.lax.map(lambda item: function(item, *shared), items)

    def run(items: Any, *shared: Any) -> Any:
        count = len(jax.tree.leaves(items)[0])
        # The last item is repeated, since zeros might not be valid input.
        padded = np.arange(count + -count % len(devices)).clip(max=count - 1)
        results = mapped(jax.tree.map(lambda x: np.asarray(x)[padded], items), shared)
        return jax.tree.map(lambda x: np.asarray(x)[:count], results)

    return run


def cache_compilations() -> None:
    """Keep compiled code in the user's cache folder, unless JAX has been told where already."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = platformdirs.user_cache_path("issjax") / "jax"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # what is in it gets executed
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
