"""Compiled code that outlives the process."""

import os

import jax
import platformdirs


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
