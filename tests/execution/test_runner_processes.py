"""Real processes: signals, several devices, and jax.distributed on the loopback interface."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from issjax import InputError, Parameters
from issjax.execution.cluster import join
from tests.files import noise, write_segy

DATA = noise(24)
JOB = """
import os, signal, sys
from pathlib import Path
import jax
from issjax import InputError
from issjax.io.reader import TraceFile
from issjax.execution.cluster import join
from issjax.execution.runner import Job, chunks

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell has it ignored
fault, address, count, index = sys.argv[1:]
cluster = join(address, int(count), int(index), patience=4 if fault == "SIGKILL" else 60)

def process(piece, data):
    print("piece", piece.traces[0] // 3, flush=True)
    if piece.traces[0] == 15 and fault == "input":
        raise InputError("trace 16 is unusable")
    if piece.traces[0] == 15 and fault:
        os.kill(os.getpid(), getattr(signal, fault))
    if cluster.count > 1:
        from issjax.devices import on_devices
        return [on_devices(jax.jit(lambda trace: gain * trace), data)]
    return [gain * data]

def fit():
    print("fit", flush=True)
    if cluster.count > 1:
        import jax.numpy as jnp
        return str(jnp.ones(2).sum())
    return "2"

source = TraceFile("in.sgy")
with source, Job(source, ["out.sgy"], "", resume=True, cluster=cluster) as job:
    gain = float(job.parameters(fit))
    job.run(chunks(source.count, 3), process)
    if sys.platform == "linux":
        mine = {fd.resolve().name for fd in Path("/proc/self/fd").iterdir()}
        for table in Path("/proc/net").glob("tcp*"):
            for row in map(str.split, table.read_text().splitlines()):
                if row[3] == "0A" and f"socket:[{row[9]}]" in mine:
                    print("listens", row[1].split(":")[0])
"""
NOT_POSIX = """
import os, sys
sys.modules.update(fcntl=None, resource=None, pwd=None, termios=None)
for name in ("pread", "pwrite", "sysconf", "fork", "mkfifo", "fchmod", "O_NOFOLLOW"):
    delattr(os, name)
"""
TRUNCATED = """
import os, pathlib, jax, numpy as np
from issjax.execution.cache import cache_compilations

cache_compilations()
double = jax.jit(lambda x: 2 * x)
double(np.ones(3))
(entry,) = pathlib.Path("cache").glob("*lambda*-cache")
size = entry.stat().st_size
os.truncate(entry, size // 2)
jax.clear_caches()
assert double(np.ones(3))[0] == 2 and entry.stat().st_size > 0.9 * size
"""
DEVICES = """
import jax, jax.numpy as jnp, numpy as np
from issjax.execution.cache import cache_compilations
from issjax.devices import on_devices

cache_compilations()
@jax.jit
def item(x, gain):
    total = jax.lax.fori_loop(0, 4, lambda i, s: s + x[i], 0.0)
    return gain * jnp.fft.rfft(x), total

def placed(x, gain):
    spectrum, total = item(x, gain)
    return spectrum, total, total.device.id

a = np.random.default_rng(0).random((7, 4), np.float32)
spectra, totals, devices = on_devices(placed, a, np.full(7, 2.0))
np.testing.assert_allclose(spectra, 2 * np.fft.rfft(a), atol=1e-5)
np.testing.assert_allclose(totals, a.sum(1), rtol=1e-6)
assert devices.tolist() == [0, 1, 2, 0, 1, 2, 0], devices
"""
COMMAND = """
import sys, jax, numpy as np
from issjax.cli import main
from issjax.cli.task import Task
from issjax.workflow.pipeline import Pipeline, Processed

def process(self, piece, data, wanted):
    if piece.traces[piece.keep][0] == 12 and "--resume" not in sys.argv:
        raise KeyboardInterrupt
    sys.stdout.write(f"piece {piece.traces[piece.keep][0]}{jax.numpy.zeros(1).device.id}\\n")
    return Processed({"result": 2 * data}, 0)

Pipeline.process, Task.start_review = process, lambda *_, **__: None
main("demultiple in.sgy out.sgy --parameters ../run.toml --chunk 3".split() + sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("SLURM_", "JAX_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    write_segy("in.sgy", DATA)


def launch(count, fault=""):
    """Run the job in `count` processes; return their exit codes, outputs and errors."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", JOB, fault, address, str(count)]
    processes = [subprocess.Popen([*command, str(index)], **pipes) for index in range(count)]
    try:
        outputs, errors = zip(*(p.communicate(timeout=120) for p in processes), strict=True)
    finally:
        for process in processes:
            process.kill()
    return [process.returncode for process in processes], outputs, errors


def pieces(output):
    return [int(line[6:]) for line in output.splitlines() if line.startswith("piece")]


def assert_finished():
    assert sorted(path.name for path in Path().iterdir()) == ["in.sgy", "out.sgy"]
    assert Path("out.sgy").read_bytes() == write_segy("expected", 2 * DATA).read_bytes()
    assert Path("in.sgy").read_bytes() == write_segy("expected", DATA).read_bytes()


def test_two_processes_share_the_pieces_and_listen_on_loopback_only():
    codes, outputs, errors = launch(2)
    assert codes == [0, 0], errors
    assert [pieces(output) for output in outputs] == [[0, 2, 4, 6], [1, 3, 5, 7]]
    assert ["fit" in output for output in outputs] == [True, False]
    if sys.platform == "linux":
        hosts = [line[8:] for line in "".join(outputs).splitlines() if line.startswith("listens")]
        assert hosts in (["0100007F"], ["0000000000000000FFFF00000100007F"])
    assert_finished()


@pytest.mark.parametrize(
    ("fault", "before", "after"), [("SIGKILL", 1, 2), ("SIGINT", 1, 1), ("SIGKILL", 2, 1)]
)
def test_a_killed_job_fails_everywhere_and_resumes_on_any_number_of_processes(fault, before, after):
    Path("out.sgy").write_text("earlier")
    codes, _, _ = launch(before, fault)
    assert codes[-1] == -getattr(signal, fault)
    assert all(codes)
    assert Path("out.sgy").read_text() == "earlier"
    codes, outputs, errors = launch(after)
    assert not any(codes), errors
    assert "fit" not in outputs[0]
    again = set(pieces("".join(outputs)))
    assert {5, 7} <= again
    assert 1 not in again  # the killed process had written it before it took piece 5
    assert_finished()


def test_bad_input_in_a_worker_ends_all_and_leaves_nothing():
    codes, _, errors = launch(2, "input")
    assert codes == [1, 1]
    assert all("InputError: trace 16 is unusable" in error for error in errors)
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]


def test_a_job_resumes_on_another_number_of_devices(tmp_path, monkeypatch):
    settings = {"dt": 0.004, "method": "attenuator", "epsilon": 0.02, "band": (0, 100)}
    Parameters(**settings, subtraction="direct", max_change=1.0).save("run.toml")
    (tmp_path / "job").mkdir()
    monkeypatch.chdir(tmp_path / "job")
    write_segy("in.sgy", DATA)

    def run(devices, *flags):
        monkeypatch.setenv("JAX_NUM_CPU_DEVICES", str(devices))
        return subprocess.run(
            [sys.executable, "-c", COMMAND, *flags], capture_output=True, text=True
        )

    assert run(1).returncode == 130
    resumed = run(3, "--resume")
    assert resumed.returncode == 0, resumed.stderr
    assert sorted(pieces(resumed.stdout)) == [120, 151, 182, 210]  # first trace, then device
    assert_finished()


def test_several_devices_and_the_compilation_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_NUM_CPU_DEVICES", "3")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    subprocess.run([sys.executable, "-c", DEVICES], check=True)
    assert list(tmp_path.glob("**/issjax/jax/jit_item*"))


@pytest.mark.parametrize(("setting", "cache"), [("elsewhere", "cache"), (None, "in.sgy")])
def test_the_cache_yields_to_a_setting_or_an_unwritable_folder(monkeypatch, setting, cache):
    from issjax.execution import cache as caching

    monkeypatch.setattr(caching.platformdirs, "user_cache_path", lambda _: Path(cache))
    config = type("Config", (), {"values": {"jax_compilation_cache_dir": setting}})
    config.update = lambda *_: pytest.fail("the configuration changed")
    monkeypatch.setattr(caching, "jax", type("Jax", (), {"config": config}))
    caching.cache_compilations()
    assert not Path("cache").exists()


def test_a_truncated_cache_entry_is_replaced_in_silence(monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "cache")
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    run = subprocess.run([sys.executable, "-c", TRUNCATED], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_a_job_runs_without_what_only_posix_has():
    command = [sys.executable, "-c", NOT_POSIX + JOB, "", "", "1", "0"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert_finished()


@pytest.mark.parametrize(
    "arguments",
    [("127.0.0.1:1", 2, 2), ("127.0.0.1:1", None, 0), ("127.0.0.1", 2, 0), (None, 2, 0)],
)
def test_senseless_clusters_are_refused(arguments):
    with pytest.raises(InputError):
        join(*arguments)
