"""Several processes on one job, through jax.distributed.

They share files and short texts but no arrays, so the coordinator's barriers and key-value store
are all they use. Unlike collectives, those can wait for hours and open no further sockets.
"""

import json
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from issjax.errors import InputError, NonFiniteError
from issjax.execution import addresses, slurm

_MONTH_MS = 30 * 24 * 3600 * 1000  # waits are ended by missing heartbeats, not by the clock
GATHERING_SECONDS = 300  # for all the processes to start
QUIET_SECONDS = 10  # after which the others, too, say whom they are waiting for
PREALLOCATED = 0.75  # of a GPU's memory, as JAX takes by default
_FAULTS = ChildProcessError, NonFiniteError, InputError  # of several, the last is passed on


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
            fault = [_kind(error), str(error) or type(error).__name__]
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
            kind, message = max(json.loads(fault) for _, fault in faults)
            raise _FAULTS[kind](message)


def _kind(error: BaseException) -> int:
    """Its place in `_FAULTS`."""
    return next((i for i, kind in enumerate(_FAULTS) if isinstance(error, kind)), 0)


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
    step = slurm.current_step()
    if step and count is None and index is None:
        if step.count > 1 and slurm.in_interactive_shell():
            _say("running alone in this interactive shell; start it with srun to share the job")
            return Cluster()
        count, index = step.count, step.index
        # On one node, nobody else needs to reach the coordinator.
        first_node = step.nodes[0] if len(step.nodes) > 1 else addresses.LOOPBACK
        coordinator = coordinator or f"{first_node}:{step.port}"
        step_name = step.name
    else:
        step_name = ""
    if (count == 1 and not index) or (coordinator, count, index) == (None, None, None):
        return Cluster()
    if count is None or index is None or not 0 <= index < count:
        raise InputError(
            f"process {index} of {count} makes no sense; give the number of processes, "
            "and each its own id from 0"
        )
    given = re.fullmatch(r"(.+):(\d{1,5})", coordinator or "", re.ASCII)
    if not given or not 0 < int(given[2]) < 2**16:
        raise InputError(f"the coordinator is {coordinator!r}; give process 0's HOST:PORT")
    host = addresses.reachable_host(given[1], step.nodes[1:] if step else [])
    cluster = _connect(f"{host}:{given[2]}", count, index, patience)
    _require_one_step(cluster, step_name)
    return cluster


def _connect(coordinator: str, count: int, index: int, patience: int) -> Cluster:
    listening = os.environ.get(addresses.BIND_VARIABLE, coordinator)
    if index == 0:
        addresses.require_free(listening)
    _share_gpu_memory()
    with _announced_wait(coordinator, count, index):
        import jax
        from jax._src.distributed import global_state  # JAX has no public name for its client

        jax.config.update("jax_cpu_collectives_implementation", None)
        jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
        jax.distributed.initialize(
            coordinator,
            count,
            index,
            local_device_ids=None if "JAX_LOCAL_DEVICE_IDS" in os.environ else slurm.own_gpus(),
            # JAX's own detection gives each task the one GPU numbered SLURM_LOCALID.
            cluster_detection_method="deactivate",
            coordinator_bind_address=listening,
            initialization_timeout=GATHERING_SECONDS + 60,
            heartbeat_timeout_seconds=patience,
        )
    jax.local_devices()  # backends start together or not at all, and process 0 may compute alone
    return Cluster(index, count, global_state.client)


def _share_gpu_memory() -> None:
    """Keep processes on one GPU from each seizing most of it, unless the user has said how."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    sharers = 1 if "JAX_LOCAL_DEVICE_IDS" in os.environ else slurm.tasks_on_own_gpu()
    if sharers > 1 and "XLA_CLIENT_MEM_FRACTION" not in os.environ:
        # This is also the limit from which batches are sized.
        os.environ.setdefault("XLA_PYTHON_CLIENT_MEM_FRACTION", f"{PREALLOCATED / sharers:.3f}")


def _require_one_step(cluster: Cluster, own: str) -> None:
    """Two of Slurm's steps can still draw the same port, and must not mix."""
    first = cluster.broadcast(lambda: own)

    def compare() -> None:
        if own != first:
            raise InputError(
                f"Slurm's steps {first or 'none'} and {own or 'none'} met at one coordinator; "
                "give each its own port, in JAX_COORDINATOR_PORT or --coordinator"
            )

    cluster.everywhere(compare)


@contextmanager
def _announced_wait(coordinator: str, count: int, index: int) -> Iterator[None]:
    """Say whom this process waits for, and give up in words before JAX aborts without any."""
    others = "process 1" if count == 2 else f"processes 1 to {count - 1}"
    whom = f"{'process 0' if index else others} of {count} at {coordinator}"
    waiting = f"process {index} is waiting for {whom}; --processes 1 runs alone"

    def give_up() -> None:
        _say(f"error: gave up after {GATHERING_SECONDS} s of waiting for {whom}")
        os._exit(1)  # the main thread is inside JAX, and no file has been made yet

    timers = [threading.Timer(GATHERING_SECONDS, give_up)]
    if index == 0:
        _say(waiting)
    else:
        timers.append(threading.Timer(QUIET_SECONDS, _say, [waiting]))
    for timer in timers:
        timer.start()
    try:
        yield
    finally:
        for timer in timers:
            timer.cancel()


def _say(message: str) -> None:
    print(f"issjax: {message}", file=sys.stderr, flush=True)
