"""The CPU, told to work as an accelerator does: larger batches, and pieces that stay put."""

import threading

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issjax
from experiments.benchmarks.transfers import loop_steps
from issjax import devices
from issjax.geometries import stack as stacks
from tests.sections import DT, WAVELET, relative, stack

GIVEN = {"dt": DT, "wavelet": 1e3 * WAVELET, "epsilon": 0.09, "band": (0, 40), "gain": 0.1}
GIVEN |= {"method": "attenuator", "water_level": 0.01, "max_change": 1.0, "subtraction": "matched"}
GIVEN |= {"filter_length": 0, "window": (2, 0.3), "sigma": 1.0, "level": 1.0}


@pytest.fixture
def accelerator(monkeypatch):
    """Call it to switch. Programs are sized as they are traced, so each side needs its own."""

    def switch():
        monkeypatch.setenv("ISSJAX_BATCH_SCALE", "32")
        jax.clear_caches()

    yield switch
    jax.clear_caches()


def test_a_piece_is_copied_once_each_way_and_gives_the_same(accelerator, monkeypatch):
    data = stack(70)[0]
    expected = issjax.demultiple(data, **GIVEN).multiples
    accelerator()
    monkeypatch.setattr(stacks, "SAMPLES_IN_CHUNK", 35 * data.shape[1])
    copies, from_host = [], []
    get, on_devices = jax.device_get, devices.on_devices

    def watched(function, *items):
        from_host.extend(x.shape for x in items if isinstance(x, np.ndarray) and x.size > 1000)
        return on_devices(function, *items)

    monkeypatch.setattr(jax, "device_get", lambda x: copies.append(x) or get(x))
    monkeypatch.setattr(devices, "on_devices", watched)
    assert relative(issjax.demultiple(data, **GIVEN).multiples, expected) < 1e-3
    assert [isinstance(x.outputs["result"], jax.Array) for x in copies] == [True, True]
    assert from_host == []


def test_windows_and_traces_are_taken_many_at_a_time(accelerator):
    def steps():
        def job(x):
            return issjax.subtract(x, issjax.predict_1d(x, dt=DT, epsilon=0.1), dt=DT).primaries

        return loop_steps(jax.make_jaxpr(job)(jax.ShapeDtypeStruct((640, 500), "f4")).jaxpr)

    on_a_cpu = steps()
    accelerator()
    assert steps() < on_a_cpu / 50


def test_an_accelerator_has_two_items_in_hand(monkeypatch):
    monkeypatch.setenv("ISSJAX_BATCH_SCALE", "2")
    meeting = threading.Barrier(2, timeout=30)

    def meet(item):
        meeting.wait()
        return item

    assert list(devices.dealt(meet, range(4), 4)) == [0, 1, 2, 3]


@given(st.integers(1, 300), st.sampled_from([1, 8]))
def test_any_number_of_traces_come_back_in_order(count, scale):
    shapes, rows = set(), np.arange(count)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ISSJAX_BATCH_SCALE", str(scale))
        doubled = devices.by_traces(lambda x: shapes.add(x.shape) or 2 * x, rows)
    np.testing.assert_array_equal(doubled, 2 * rows)
    ((block,),) = shapes
    assert block == 32 if scale == 1 else count <= block < 1.25 * count + 32
