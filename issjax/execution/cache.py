"""Compiled code that outlives the process."""

import os
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import jax
import platformdirs

_UNREADABLE = r"Error reading persistent compilation cache entry for '([^']+)'"


def cache_compilations() -> None:
    """Keep compiled code in the user's cache folder, unless JAX has been told where already."""
    _replace_damaged_entries()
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


def _replace_damaged_entries() -> None:
    """Delete an entry that JAX warns it cannot read, just before JAX compiles it and stores it.

    A kill or a full disk leaves half an entry, and JAX never writes over one that exists.
    """
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *details: Any, **named: Any) -> None:
        unreadable = re.match(_UNREADABLE, str(message))
        if not (unreadable and _delete_damaged(unreadable[1])):
            show(message, *details, **named)

    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = mend_or_show


def _delete_damaged(program: str) -> bool:
    """Whether any was deleted. The warning names only the program, which may have many entries."""
    deleted = False
    try:
        for entry in Path(jax.config.values["jax_compilation_cache_dir"]).iterdir():
            if entry.name.rsplit("-", 2)[::2] == [program, "cache"] and not _is_whole(entry):
                entry.unlink(missing_ok=True)
                deleted = True
    except OSError:
        return False
    return deleted


def _is_whole(entry: Path) -> bool:
    """Where JAX compresses with zstd no entry passes, which costs one more compilation of each."""
    try:
        zlib.decompress(entry.read_bytes())
    except zlib.error:
        return False
    return True
