"""Generators and subevents between horizons, against earths whose multiples are known apart."""

import jax
import numpy as np
import pytest

import issjax
from issjax import InputError, modelling
from tests.sections import DT, SAMPLES, WAVELET, relative

COEFFICIENTS = 0.4, -0.35, 0.3
TIMES = np.linspace([0.15, 0.4, 0.75], [0.35, 0.65, 1.0], 4)
KNOWN = {"dt": DT, "epsilon": 0.1, "wavelet": WAVELET}


def response(*reflectors):
    """Of an earth with only these of the three, each as strong as it arrives in the whole."""
    earth = np.where(np.isin(range(3), reflectors), COEFFICIENTS, 0)
    return modelling.trace(earth, TIMES, dt=DT, samples=SAMPLES, wavelet=WAVELET)


DATA = np.asarray(response(0, 1, 2).data)


def peak_at(multiples, times):
    samples = np.round(times / DT).astype(int)[:, None] + np.arange(-2, 3)
    return np.abs(np.take_along_axis(np.asarray(multiples), samples, 1)).max(1)


@pytest.mark.parametrize("method", ["attenuator", "all-orders"])
def test_generators_follow_a_horizon(method):
    top, bottom = TIMES[:, 1] - 0.1, TIMES[:, 1] + 0.1

    @jax.jit
    def predict(top, bottom):
        return issjax.predict_1d(DATA, generators=(top, bottom), method=method, **KNOWN)

    together = predict(top, bottom)
    alone = issjax.predict_1d(DATA[2], generators=(top[2], bottom[2]), method=method, **KNOWN)
    assert relative(np.asarray(together[2]), np.asarray(alone)) < 0.02
    kept, left_out = 2 * TIMES[:, 2] - TIMES[:, 1], 2 * TIMES[:, 1] - TIMES[:, 0]
    assert np.all(peak_at(together, left_out) < 0.05 * peak_at(together, kept))


def test_subevents_keep_one_family_at_its_true_amplitude():
    around_second = TIMES[:, 1] - 0.1, TIMES[:, 1] + 0.1
    found = issjax.predict_1d(DATA, subevents=around_second, method="all-orders", **KNOWN)
    pair = response(0, 1)
    assert relative(np.asarray(found), np.asarray(pair.first_order)) < 0.05


def test_a_stack_of_angles_takes_horizons_too():
    made = {"velocity": 2000, "stack_angles": (0, 5), **KNOWN}
    first, second = ((times - 0.1, times + 0.1) for times in TIMES.T[:2])
    found = issjax.predict_image(DATA, generators=first, subevents=second, **made)
    assert relative(np.asarray(found), 0.84 * np.asarray(response(0, 1).first_order)) < 0.25


def test_a_horizon_has_the_slope_of_what_it_cuts_off():
    def energy(top):
        return (issjax.predict_1d(DATA[0], generators=(top, None), **KNOWN) ** 2).sum()

    both = jax.jit(jax.value_and_grad(energy))
    top = max(np.linspace(0.13, 0.17, 9, dtype="f4"), key=lambda x: abs(both(x)[1]))
    difference = (both(top + np.float32(1e-4))[0] - both(top - np.float32(1e-4))[0]) / 2e-4
    assert difference < 0 and np.allclose(both(top)[1], difference, rtol=0.02)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ((TIMES[:, 1], TIMES[::-1, 1]), "below its bottom at 2 of 4"),
        ((TIMES[:3, 1], None), r"shape \(3,\)"),
        ((np.r_[0.1, np.nan, 0.1, 0.1], None), "holes"),
        ((1e3 * TIMES[:, 1], None), "in seconds"),
        ((TIMES[:, 1], "base"), "top, bottom"),
    ],
)
def test_bad_horizons_are_refused(limits, message):
    with pytest.raises(InputError, match=message):
        issjax.predict_1d(DATA, generators=limits, **KNOWN)
