import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import issjax.prediction as prediction
from issjax import arrays
from issjax.cli import selftest as command


def test_a_sound_device_passes_and_one_that_computes_wrongly_fails(issjax, monkeypatch):
    said = issjax("selftest --quick").out
    assert "ok    stack" in said and "ok    matching" in said
    predict = prediction.predict_1d
    monkeypatch.setattr(prediction, "predict_1d", lambda *x, **named: 0.9 * predict(*x, **named))
    outcome = issjax("selftest --quick", 1)
    assert "WRONG stack" in outcome.out and "JAX_PLATFORMS=cpu" in outcome.err


def test_products_in_tf32_fail(issjax, monkeypatch):
    def in_tf32(*factors):
        return np.matmul(*(jax.lax.reduce_precision(x, 8, 10) for x in factors))

    monkeypatch.setattr(arrays, "matmul", in_tf32)
    monkeypatch.setitem(command.callback.__globals__, "_cases", lambda _: [])
    assert "WRONG products" in issjax("selftest", 1).out


def test_a_platform_without_the_cpu_gets_it_and_a_missing_one_is_named():
    # A stand-in for an accelerator: the CPU's backend under another name.
    script = """
from jax._src import xla_bridge
from issjax.cli.selftest import _devices
xla_bridge.register_backend_factory("mock", xla_bridge.make_cpu_client)
_devices()
"""
    named = os.environ | {"JAX_PLATFORMS": "mock"}
    run = subprocess.run([sys.executable, "-c", script], env=named, capture_output=True, text=True)
    assert "InputError: JAX found no mock device" in run.stderr


@pytest.mark.parametrize("kind", [jax.errors.JaxRuntimeError, ValueError])
def test_a_device_out_of_memory_is_one_line(issjax, monkeypatch, kind):
    def exhausted():
        raise kind("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9000000000 bytes.")

    monkeypatch.setitem(command.callback.__globals__, "_devices", exhausted)
    (line,) = issjax("selftest", 1).err.splitlines()
    assert "out of memory; lower --chunk" in line
