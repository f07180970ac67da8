"""Several processes on one job, through jax.distributed.

They share files and short texts but no arrays, so the coordinator's barriers and key-value store
are all they use. Unlike collectives, those can wait for hours and open no further sockets.
"""

import json
import os
import re
from collections.abc import Callable
from typing import Any

from issjax.errors import InputError

_MONTH_MS = 30 * 24 * 3600 * 1000  # waits are ended by missing heartbeats, not by the clock


class Cluster:
    """This process's place among `count`. The default is a process on its own."""

    def __init__(self, index: int = 0, count: int = 1, client: Any = None) -> None:
        self.index, self.count, self._client, self._step = index, count, client, 0

    def everywhere(self, action: Callable[[], str | None]) -> str:
        """Run `action` in every process, wait for them all, and return process 0's text.

        If it raises in any process, it raises in all. All must make the same calls in turn.
        """
        if self.count == 1:
            return action() or ""
        self._step += 1
        step = f"issjax/{self._step}"
        try:
            text = action() or ""
            if self.index == 0:
                self._client.key_value_set(f"{step}/text", json.dumps(text))
        except BaseException as error:
            fault = [isinstance(error, InputError), str(error) or type(error).__name__]
            self._client.key_value_set(f"{step}/faults/{self.index}", json.dumps(fault))
            raise
        finally:
            self._client.wait_at_barrier(step, _MONTH_MS)
        self.check()
        return json.loads(self._client.blocking_key_value_get(f"{step}/text", _MONTH_MS))

    def broadcast(self, action: Callable[[], str | None]) -> str:
        """Run `action` in process 0 alone, and return its text in all."""
        return self.everywhere(action if self.index == 0 else lambda: None)

    def check(self) -> None:
        """Raise what another process has raised in the current step, so as to stop early."""
        folder = f"issjax/{self._step}/faults"
        if self.count > 1 and (faults := self._client.key_value_dir_get(folder)):
            bad_input, message = max(json.loads(fault) for _, fault in faults)
            raise InputError(message) if bad_input else ChildProcessError(message)


def join(
    coordinator: str | None = None,
    count: int | None = None,
    index: int | None = None,
    *,
    patience: int = 60,
) -> Cluster:
    """Join the other processes, before any use of JAX. Alone, unless told otherwise or under srun.

    Args:
        coordinator: HOST:PORT of process 0, which listens on that address only.
        count: How many processes there are.
        index: This one's number, from 0.
        patience: Seconds of silence from any process after which JAX ends all the others.
    """
    if count is None and index is None and "SLURM_STEP_NODELIST" in os.environ:
        slurm_coordinator, count, index = _slurm_step()
        coordinator = coordinator or slurm_coordinator
    if (count == 1 and not index) or (coordinator, count, index) == (None, None, None):
        return Cluster()
    if count is None or index is None or not 0 <= index < count:
        raise InputError(
            f"process {index} of {count} makes no sense; give the number of processes, "
            "and each its own id from 0"
        )
    address = re.fullmatch(r".+:(\d{1,5})", coordinator or "", re.ASCII)
    if not address or not 0 < int(address[1]) < 2**16:
        raise InputError(f"the coordinator is {coordinator!r}; give process 0's HOST:PORT")

    import jax
    from jax._src.distributed import global_state  # JAX has no public name for its client

    jax.config.update("jax_cpu_collectives_implementation", None)
    jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
    jax.distributed.initialize(
        coordinator,
        count,
        index,
        coordinator_bind_address=os.environ.get("JAX_COORDINATOR_BIND_ADDRESS", coordinator),
        heartbeat_timeout_seconds=patience,
    )
    jax.local_devices()  # backends start together or not at all, and process 0 may compute alone
    return Cluster(index, count, global_state.client)


def _slurm_step() -> tuple[str, int, int]:
    """A port on the step's first node ("node[007-012],gpu3" gives node007), task count and id."""
    nodes = re.sub(r"\[(\d+)[^]]*\]", r"\1", os.environ["SLURM_STEP_NODELIST"])
    port = 61440 + int(os.environ.get("SLURM_JOB_ID", 0)) % 4096
    count = os.environ.get("SLURM_STEP_NUM_TASKS", os.environ.get("SLURM_NTASKS", "1"))
    return f"{nodes.split(',')[0]}:{port}", int(count), int(os.environ.get("SLURM_PROCID", 0))
