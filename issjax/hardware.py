"""The devices that this thread computes on, their memory, and how much work suits them."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import jax

from issjax.errors import InputError

SCALE_VARIABLE = "ISSJAX_BATCH_SCALE"
BYTES_PER_SCALE = 2**28
"""Of device memory, allowed for each batch of a CPU's size, with its gradient."""
LARGEST_SCALE = 128
USUAL_DEVICE_BYTES = 2**32
"""Assumed of an accelerator that does not say."""
OWN_CGROUPS, CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
OWN_MAPPINGS, MOST_MAPPINGS = Path("/proc/self/maps"), Path("/proc/sys/vm/max_map_count")
CROWDED = 0.6
"""Share of the allowed memory mappings. The rest is several times what one job compiles."""

resident = ContextVar("resident", default=False)
"""Whether a piece's samples are to stay on their device between steps: see `devices.on_device`."""


def working_devices() -> list[Any]:
    """This process's devices, or the one that `jax.default_device` has chosen for this thread."""
    chosen = jax.config.values["jax_default_device"]
    if chosen is None or isinstance(chosen, str):
        return list(jax.local_devices(backend=chosen))
    return [chosen]


def batch_scale() -> int:
    """How many times larger batches are than on a CPU, where they must stay in the cache.

    An accelerator is idle unless it is given as much as its memory holds.
    """
    if text := os.environ.get(SCALE_VARIABLE):
        if not (text.isdecimal() and int(text) > 0):
            raise InputError(f"{SCALE_VARIABLE} is {text!r}; set it to a whole number, 1 or more")
        return int(text)
    device = working_devices()[0]
    if device.platform == "cpu":
        return 1
    # A power of two, so that small differences in memory do not change the compiled programs.
    fitting = (_device_bytes(device) or USUAL_DEVICE_BYTES) / BYTES_PER_SCALE
    return min(2 ** max(math.floor(math.log2(fitting)), 1), LARGEST_SCALE)


def memory() -> float:
    """Bytes that the device, the machine, and any container or batch system allow."""
    limits = [_device_bytes(working_devices()[0]) or math.inf, *_cgroup_limits()]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def make_room_for_programs() -> None:
    """Drop JAX's compiled programs if a further job's might not fit beside them.

    Each takes a few memory mappings, Linux allows a process only so many, and XLA crashes when they
    run out. A loop over some dozens of files of different shapes would get there.
    """
    with suppress(OSError):
        if OWN_MAPPINGS.read_bytes().count(b"\n") > CROWDED * int(MOST_MAPPINGS.read_text()):
            jax.clear_caches()


def _device_bytes(device: Any) -> int | None:
    """What JAX may take of the memory that was free when it started."""
    return (device.memory_stats() or {}).get("bytes_limit")


def _cgroup_limits() -> Iterator[int]:
    """Of this process's control group and all above it: Slurm limits the job, not the task."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            root, name = CGROUP_ROOT, "memory.max"
        elif "memory" in controllers.split(","):  # version 1
            root, name = CGROUP_ROOT / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit is no file, or the word "max"
                yield int((root / folder / name).read_text())
