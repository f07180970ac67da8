"""What Slurm's environment variables say about this process and its step."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from issjax.errors import InputError

FIRST_PORT, PORTS = 61440, 4096  # above the range from which Linux draws temporary ports
PORTS_PER_JOB = 61  # prime, so that consecutive jobs use every port before one comes round again
INTERACTIVE_STEP = 0xFFFFFFFA  # the shell that salloc starts


@dataclass(frozen=True)
class Step:
    name: str  # JOB.STEP
    nodes: list[str]  # the first few
    port: int
    count: int
    index: int


def current_step() -> Step | None:
    """The step that srun started this process in, or None outside one."""
    if "SLURM_STEP_NODELIST" not in os.environ:
        return None
    job, step = _number("SLURM_JOB_ID"), _number("SLURM_STEP_ID", "SLURM_STEPID")
    port = _number("JAX_COORDINATOR_PORT") or FIRST_PORT + (PORTS_PER_JOB * job + step) % PORTS
    nodes = list(islice(node_names(os.environ["SLURM_STEP_NODELIST"]), 4))
    count = _number("SLURM_STEP_NUM_TASKS", "SLURM_NTASKS") or 1
    return Step(f"{job}.{step}", nodes, port, count, _number("SLURM_PROCID"))


def in_interactive_shell() -> bool:
    """Whether a person typed the command into a step's first task, and so no other task runs it."""
    if _number("SLURM_PROCID") or _number("SLURM_TASK_PID") == os.getpid():
        return False  # an srun started from such a shell inherits its variables
    is_salloc = _number("SLURM_STEP_ID", "SLURM_STEPID") == INTERACTIVE_STEP
    return "SLURM_PTY_PORT" in os.environ or is_salloc or os.isatty(0)


def own_gpus() -> list[int] | None:
    """This task's share of the visible GPUs, or None if they are all its own."""
    gpus, tasks, place = _common_gpus(), _tasks_on_this_node(), _number("SLURM_LOCALID")
    if not gpus or tasks == 1:
        return None
    return list(range(place, gpus, tasks)) or [place % gpus]


def tasks_on_own_gpu() -> int:
    """How many tasks, this one included, `own_gpus` gives this task's GPU to."""
    gpus, tasks, place = _common_gpus(), _tasks_on_this_node(), _number("SLURM_LOCALID")
    return max(len(range(place % gpus, tasks, gpus)), 1) if gpus else 1


def _common_gpus() -> int:
    """How many GPUs a node's tasks all see; none if Slurm has given each task its own."""
    per_task = "SLURM_GPUS_PER_TASK", "SLURM_GPU_BIND"
    resources = os.environ.get("SLURM_TRES_PER_TASK", "") + os.environ.get("SLURM_TRES_BIND", "")
    if "gpu" in resources or any(name in os.environ for name in per_task):
        return 0
    visible = os.environ.get("CUDA_VISIBLE_DEVICES") or os.environ.get("ROCR_VISIBLE_DEVICES")
    return len(visible.split(",")) if visible else 0


def node_names(nodes: str) -> Iterator[str]:
    """The names in a list such as "node[007-012,020],gpu3"."""
    for pattern in re.findall(r"(?:[^,\[]|\[[^]]*\])+", nodes):
        if not (brackets := re.search(r"\[([^]]*)\]", pattern)):
            yield pattern
            continue
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", brackets[1]):
            for number in range(int(first), int(last or first) + 1):
                yield from node_names(pattern.replace(brackets[0], f"{number:0{len(first)}}", 1))


def _tasks_on_this_node() -> int:
    """From a list such as "2(x3),1": two tasks on each of three nodes, then one."""
    listed = os.environ.get("SLURM_STEP_TASKS_PER_NODE", os.environ.get("SLURM_TASKS_PER_NODE", ""))
    node = _number("SLURM_NODEID")
    for tasks, nodes in re.findall(r"(\d+)(?:\(x(\d+)\))?", listed):
        node -= int(nodes or 1)
        if node < 0:
            return int(tasks)
    return 1


def _number(*names: str) -> int:
    """The first of these variables that is set, or 0."""
    for name in names:
        if value := os.environ.get(name):
            try:
                return int(value)
            except ValueError:
                raise InputError(f"{name} is {value!r}; set it to a whole number") from None
    return 0
