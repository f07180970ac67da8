"""Inside other people's programs: sharded, exported and differentiated."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issjax
from issjax import arrays
from tests.test_lowering import DT, SERIES


def test_on_a_callers_mesh_of_two_devices():
    two = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-m", "tests.sharded"]
    run = subprocess.run(command, env=two, cwd=Path(__file__).parents[1], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


def test_exported_results_survive_serialisation():
    pytest.importorskip("flatbuffers")  # which jax.export writes with

    @jax.jit
    def job(data):
        prediction = issjax.predict_1d(data, full_output=True, **SERIES)
        return prediction, issjax.subtract(data, prediction.multiples, dt=DT, filter_length=0)

    data = 0.05 * np.random.default_rng(0).normal(size=(3, 64)).astype("f4")
    stored = jax.export.export(job)(data).serialize()
    prediction, result = jax.export.deserialize(stored).call(data)
    assert (result.filters.dt, result.filters.spacing) == (DT, (25, 93))
    assert result.multiples.any()
    np.testing.assert_allclose(
        result.filters.apply(prediction.multiples), result.multiples, atol=1e-6
    )


def test_a_gradient_keeps_the_scratch_of_one_batch():
    def scratch(traces):
        gradient = jax.grad(lambda x: (issjax.predict_1d(x, dt=DT, epsilon=0.08) ** 2).sum())
        lowered = jax.jit(gradient).lower(jax.ShapeDtypeStruct((traces, 128), "f4"))
        return lowered.compile().memory_analysis().temp_size_in_bytes

    copy = 4 * 128 * (8192 - 1024)
    assert scratch(8192) - scratch(1024) < 10 * copy


@given(st.sampled_from([None, 7, 8, 9, 12]), st.sampled_from([0, -1]))
def test_real_inverse_transforms_are_given_only_real_ends(size, axis):
    spectrum = np.random.default_rng(0).normal(size=(5, 5, 2)) @ [1, 1j]
    inverse = np.fft.irfft(spectrum, size, axis)

    def strict(given, size):
        # The spectrum of a real trace has real ends, so it must come back as it went.
        trace = np.fft.irfft(given, size)
        again = np.fft.rfft(trace)[..., :5]
        np.testing.assert_allclose(again, given[..., : again.shape[-1]], atol=1e-5)
        return trace

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jax.numpy.fft, "irfft", strict)
        np.testing.assert_allclose(arrays.irfft(spectrum, size, axis), inverse, atol=1e-5)
