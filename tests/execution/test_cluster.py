"""Slurm's variables are mocked, names are looked up in a mock, and sockets are on loopback."""

import os
import socket
import threading

import jax
import pytest

from issjax import InputError
from issjax.execution import addresses, cluster, slurm
from issjax.execution.cluster import Cluster, join

HOSTS = {"n1": "127.0.1.1", "n2": "192.0.2.2"}
STEP = {"STEP_NODELIST": "n1", "JOB_ID": 4101, "STEP_ID": 0, "STEP_NUM_TASKS": 4, "PROCID": 0}


@pytest.fixture
def step(monkeypatch):
    """Set a step's variables. Nothing is looked up, and JAX only records what it is asked."""
    monkeypatch.setattr(os, "environ", dict(os.environ))  # joining sets variables too
    for name in list(os.environ):
        if (
            name.startswith(("SLURM_", "JAX_COORD", "JAX_LOCAL", "XLA_PYTHON"))
            or "VISIBLE_DEVICES" in name
        ):
            monkeypatch.delenv(name)
    monkeypatch.setattr(os, "isatty", lambda _: False)
    monkeypatch.setattr(socket, "gethostbyname", HOSTS.__getitem__)
    monkeypatch.setattr(addresses, "_own_address_towards", {"192.0.2.2": "192.0.2.1"}.get)
    monkeypatch.setattr(addresses, "require_free", lambda _: None)
    monkeypatch.setattr(cluster, "_require_one_step", lambda *_: None)
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    asked = {}

    def initialize(coordinator, count, index, **options):
        asked.update(options, coordinator=coordinator, count=count, index=index)

    monkeypatch.setattr(jax.distributed, "initialize", initialize)

    def joined(**variables):
        for name, value in (STEP | variables).items():
            prefix = "" if name.startswith(("CUDA", "JAX", "XLA")) else "SLURM_"
            monkeypatch.setenv(prefix + name, str(value))
        asked.clear()
        join()
        return dict(asked)

    return joined


@pytest.mark.parametrize(
    ("nodes", "names"),
    [
        ("a1,b[2-3]", ["a1", "b2", "b3"]),
        ("r[1,4]n[009-010],x", ["r1n009", "r1n010", "r4n009", "r4n010", "x"]),
    ],
)
def test_node_lists(nodes, names):
    assert list(slurm.node_names(nodes)) == names


@pytest.mark.parametrize("shell", [{"PTY_PORT": 40001}, {"STEP_ID": 4294967290}])
def test_an_interactive_shell_runs_alone_but_its_own_srun_does_not(step, capsys, shell):
    assert not step(**shell, TASK_PID=os.getppid())
    assert "running alone" in capsys.readouterr().err
    assert step(**shell, TASK_PID=os.getpid())["count"] == 4
    assert step(**shell, TASK_PID=1, PROCID=3)["index"] == 3
    assert vars(join(count=1)) == vars(Cluster())


def test_it_says_whom_it_waits_for_and_gives_up_in_words(step, capsys, monkeypatch):
    address = step()["coordinator"]
    assert f"waiting for processes 1 to 3 of 4 at {address}" in capsys.readouterr().err

    ended = threading.Event()
    monkeypatch.setattr(cluster, "GATHERING_SECONDS", 0)
    monkeypatch.setattr(os, "_exit", lambda _: ended.set())
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **__: ended.wait(30))
    step(PROCID=2)
    assert "gave up after 0 s of waiting for process 0 of 4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("variables", "gpus"),
    [
        ({"CUDA_VISIBLE_DEVICES": "0", "GPUS_PER_TASK": 1}, None),
        ({"CUDA_VISIBLE_DEVICES": "0,1", "TRES_PER_TASK": "cpu=2,gres/gpu=2"}, None),
        ({"CUDA_VISIBLE_DEVICES": "0,1,2,3", "NODEID": 3, "LOCALID": 0}, None),
        ({"CUDA_VISIBLE_DEVICES": "4,5,6,7"}, [1, 3]),
        ({"CUDA_VISIBLE_DEVICES": "5"}, [0]),
        ({"CUDA_VISIBLE_DEVICES": "0,1", "JAX_LOCAL_DEVICE_IDS": "0"}, None),
    ],
)
def test_each_task_gets_its_own_gpus(step, variables, gpus):
    asked = step(**{"STEP_TASKS_PER_NODE": "2(x3),1", "NODEID": 2, "LOCALID": 1} | variables)
    assert (asked["local_device_ids"], asked["cluster_detection_method"]) == (gpus, "deactivate")


@pytest.mark.parametrize(
    ("variables", "fraction"),
    [
        ({"CUDA_VISIBLE_DEVICES": "0"}, "0.150"),
        ({"CUDA_VISIBLE_DEVICES": "0,1"}, "0.375"),  # tasks 1 and 3 of 5
        ({"CUDA_VISIBLE_DEVICES": "0,1,2,3,4"}, None),
        ({"CUDA_VISIBLE_DEVICES": "0", "GPUS_PER_TASK": 1}, None),
        ({"CUDA_VISIBLE_DEVICES": "0", "XLA_PYTHON_CLIENT_MEM_FRACTION": 0.1}, "0.1"),
    ],
)
def test_tasks_on_one_gpu_share_its_memory(step, variables, fraction):
    step(STEP_TASKS_PER_NODE=5, LOCALID=1, **variables)
    assert os.environ.get("XLA_PYTHON_CLIENT_MEM_FRACTION") == fraction
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"


def test_steps_and_neighbouring_jobs_take_different_ports(step):
    taken = {step(JOB_ID=job, STEP_ID=i)["coordinator"] for job in (7, 8, 9) for i in range(20)}
    assert len(taken) == 60
    assert step(JAX_COORDINATOR_PORT=7000)["coordinator"] == "127.0.0.1:7000"


@pytest.mark.parametrize(
    ("variables", "bound", "called"),
    [
        ({}, "127.0.0.1", "127.0.0.1"),
        ({"STEP_NODELIST": "n[1-2]"}, "192.0.2.1", "192.0.2.1"),
        ({"STEP_NODELIST": "n2,n1"}, "n2", "n2"),
        ({"STEP_NODELIST": "n[1-2]", "JAX_COORDINATOR_BIND_ADDRESS": "[::]:7"}, "[::]", "n1"),
    ],
)
def test_the_coordinator_listens_where_its_peers_reach_it(step, variables, bound, called):
    asked = step(JAX_COORDINATOR_PORT=7, **variables)
    assert (asked["coordinator_bind_address"], asked["coordinator"]) == (
        f"{bound}:7",
        f"{called}:7",
    )


def test_a_loopback_name_without_known_peers_is_warned_of(step):
    with pytest.warns(UserWarning, match="JAX_COORDINATOR_BIND_ADDRESS"):
        join("n1:7000", 2, 0)


def test_the_route_to_a_peer_gives_this_machines_address():
    assert addresses._own_address_towards("127.0.0.1") == "127.0.0.1"


def test_a_port_in_use_is_refused_even_if_its_holder_would_share_it():
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot listen on {address}"):
            addresses.require_free(address)
    addresses.require_free(address)


def test_a_process_of_another_step_is_turned_away():
    class Worker(Cluster):
        def broadcast(self, action):
            return "4101.0"

    cluster._require_one_step(Worker(), "4101.0")
    with pytest.raises(InputError, match=r"4101\.0 and 4101\.1"):
        cluster._require_one_step(Worker(), "4101.1")
