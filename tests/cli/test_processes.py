"""The real command in processes of its own: pipes, kills, devices and two hosts on loopback."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.files import read_back, write_segy, write_su
from tests.sections import DT, WAVELET, residual_db, stack

FLAGS = ["--wavelet", "wavelet.txt", "--method", "eliminator", "--chunk", "8"]
FLAGS += ["--epsilon", "0.12", "--band", "0", "43"]  # so that only the subtraction is fitted
COMMAND = [sys.executable, "-m", "issjax"]
KILLED_AT_FOURTH_PIECE = """
import os, signal
from issjax.cli import main
from issjax.workflow.pipeline import Pipeline

process = Pipeline.process
def fatal(pipeline, piece, *rest, **named):
    if piece.traces[piece.keep][0] == 24:
        os.kill(os.getpid(), signal.SIGKILL)
    return process(pipeline, piece, *rest, **named)
Pipeline.process = fatal
main()
"""


def start(words, folder, command=COMMAND, **variables):
    ours = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*command, *words], cwd=folder, env=ours | variables, **pipes)


def finish(process, given=None, status=0):
    try:
        out, err = process.communicate(given, timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, err.decode()
    return out, err.decode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds a stack, and its result from one undisturbed process."""
    folder = tmp_path_factory.mktemp("processes")
    data, primaries = stack()
    write_segy(folder / "in.sgy", data, DT)
    np.savetxt(folder / "wavelet.txt", 1e3 * WAVELET)
    finish(start(["demultiple", "in.sgy", "alone.sgy", *FLAGS], folder))
    assert residual_db(read_back(folder / "alone.sgy")[0], data, primaries) < -8
    return folder


def same_as_alone(path: Path):
    return path.read_bytes() == path.with_name("alone.sgy").read_bytes()


def test_it_sits_in_an_su_pipe(folder):
    given = write_su(folder / "in.su", stack()[0], DT).read_bytes()
    out, err = finish(start(["demultiple", "-", "-", *FLAGS, "--plot", "qc.png"], folder), given)
    (folder / "out.su").write_bytes(out)
    np.testing.assert_array_equal(
        read_back(folder / "out.su")[0], read_back(folder / "alone.sgy")[0]
    )
    assert "epsilon" in err and (folder / "qc.png").exists()


def test_a_killed_job_resumes_to_the_same_bytes_unless_its_options_change(folder):
    words = ["demultiple", "in.sgy", "killed.sgy", *FLAGS]
    (folder / "killed.sgy").write_bytes(b"earlier")
    finish(start(words, folder, [sys.executable, "-c", KILLED_AT_FOURTH_PIECE]), status=-9)
    assert (folder / "killed.sgy").read_bytes() == b"earlier"
    _, error = finish(start([*words, "--resume", "--epsilon", "0.1"], folder), status=2)
    assert "differs in its options" in error
    finish(start([*words, "--resume", "--plot", "resumed.png"], folder))
    assert same_as_alone(folder / "killed.sgy")


def test_three_devices_give_the_same_result(folder):
    finish(start(["demultiple", "in.sgy", "devices.sgy", *FLAGS], folder, JAX_NUM_CPU_DEVICES="3"))
    several, one = (read_back(folder / f"{name}.sgy")[0] for name in ("devices", "alone"))
    np.testing.assert_allclose(several, one, atol=1e-5 * np.abs(one).max())


def test_two_processes_give_the_same_bytes(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        coordinator = f"127.0.0.1:{probe.getsockname()[1]}"
    words = ["demultiple", "in.sgy", "two.sgy", *FLAGS, "--coordinator", coordinator]
    workers = [start([*words, "--processes", "2", "--process-id", i], folder) for i in "01"]
    try:
        for worker in workers:
            finish(worker)
    finally:
        workers[1].kill()
    assert same_as_alone(folder / "two.sgy")


def test_help_and_info_do_not_load_jax(folder):
    for words in (["--help"], ["info", "in.sgy"]):
        _, imports = finish(
            start(words, folder, [sys.executable, "-X", "importtime", "-m", "issjax"])
        )
        assert " click" in imports and not any(f" {x}\n" in imports for x in ("jax", "scipy"))
