import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from issjax import InputError
from issjax.preparation import bandpass, spiking_deconvolution, top_mute

DT = 0.004
TIMES = DT * np.arange(200)
OFFSETS = np.array([0.0, -300, 650])


@given(time=st.floats(-0.1, 0.4), velocity=st.floats(1000, 5000))
def test_the_mute_is_exactly_zero_above_and_untouched_below(time, velocity):
    ones = np.ones((2, 3, 200))
    muted = np.asarray(top_mute(ones, dt=DT, time=time, offsets=OFFSETS, velocity=velocity))
    since = TIMES - (time + np.abs(OFFSETS) / velocity)[:, None]
    assert not muted[1][since < -1e-6].any()
    assert np.all(muted[1][since > 8 * DT] == 1)


def test_mute_times_may_be_traced():
    mute = jax.jit(lambda time: top_mute(np.ones((2, 200)), dt=DT, time=time, taper=0))
    assert mute(np.array([0.1, 0.6])).sum(1).tolist() == [175, 50]


@pytest.mark.parametrize(("gap", "unit"), [(1, 1e-12), (1, 1e12), (6, 1.0)])
def test_deconvolution_solves_each_traces_normal_equations(gap, unit):
    data = lfilter([1], [1, -1.1, 0.5], np.random.default_rng(0).normal(size=(3, 200)))
    data[1, :40], data[2] = 0, 0
    found = spiking_deconvolution(unit * data, dt=DT, length=10 * DT, gap=gap * DT) / unit
    for trace, result in zip(data[:2], found, strict=False):
        r = np.correlate(trace, trace, "full")[199:]
        predictor = solve_toeplitz(np.r_[1.001 * r[0], r[1:10]], r[gap : gap + 10])
        expected = lfilter(np.r_[1, np.zeros(gap - 1), -predictor], [1], trace)
        np.testing.assert_allclose(result, expected, atol=1e-3)
    assert not found[1, :40].any() and not found[2].any()


def test_the_bandpass_is_a_trapezium_of_zero_phase():
    waves = np.cos(2 * np.pi * np.outer([4, 15, 40, 75, 100], TIMES) + 1)
    found = bandpass(waves, dt=DT, corners=(10, 20, 60, 80))
    expected = waves * np.array([0, 0.5, 1, 0.25, 0])[:, None]
    np.testing.assert_allclose(found[:, 70:130], expected[:, 70:130], atol=0.02)


@pytest.mark.parametrize(
    ("step", "options", "message"),
    [
        (top_mute, {"time": 0.1, "velocity": 1500}, "needs offsets"),
        (top_mute, {"time": [0.1, 0.2]}, "time has shape"),
        (top_mute, {"time": 0.1, "offsets": OFFSETS, "velocity": 0}, "velocity"),
        (spiking_deconvolution, {"length": 80}, "give seconds"),
        (spiking_deconvolution, {"length": 0.08, "prewhitening": -1}, "prewhitening"),
        (bandpass, {"corners": (20, 10, 60, 80)}, "rising"),
        (bandpass, {"corners": (10, 20, 60, 200)}, "Nyquist"),
    ],
)
def test_bad_arguments_are_named(step, options, message):
    with pytest.raises(InputError, match=message):
        step(np.ones((3, 200)), dt=DT, **options)
