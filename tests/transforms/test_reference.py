import jax
import numpy as np
import pytest

from issjax import InputError
from issjax.transforms.reference import Reference

GRADIENT = Reference.checked(([0, 2000], [1500, 3500]), 1500)
"""One metre a second faster with each metre, so rays are arcs of circles."""


def test_vertical_time_is_logarithmic_in_a_gradient_and_depth_undoes_it():
    depths = np.array([0, 333.0, 2000, 2700])
    expected = 2 * np.log(1 + np.minimum(depths, 2000) / 1500) + [0, 0, 0, 0.4]
    np.testing.assert_allclose(GRADIENT.vertical_time(depths), expected, atol=1e-3)
    np.testing.assert_allclose(GRADIENT.depth(GRADIENT.vertical_time(depths)), depths, atol=1e-6)


def test_rays_follow_circles_and_turn():
    times = np.linspace(0, 1.6, 1601)
    rays = GRADIENT.rays(1 / 2500, times)
    at = 600
    top, bottom = np.sqrt(1 - (np.array([1500, 1500 * np.exp(times[at] / 2)]) / 2500) ** 2)
    assert rays.offset[at] == pytest.approx(2 * 2500 * (top - bottom), rel=5e-3)
    intercept = 2 * (np.arctanh(top) - top - np.arctanh(bottom) + bottom)
    assert rays.intercept[at] == pytest.approx(intercept, rel=5e-3)
    turning = times[np.argmax(rays.sine >= 1)]
    assert turning == pytest.approx(2 * np.log(2500 / 1500), abs=5e-3)
    assert np.isinf(rays.offset[-1])
    assert rays.intercept[-1] == rays.intercept[1100]


def test_dix_recovers_a_gradient_from_its_rms_velocities():
    times = np.linspace(0.01, 1.5, 60)
    medium = Reference.from_rms(times, 1500 * np.sqrt(np.expm1(times) / times))
    np.testing.assert_allclose(medium.velocity([200, 1200]), [1700, 2700], rtol=0.01)


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ([1500, 2000], "two lists"),
        (([0, 100], [1500]), "two lists"),
        (([0, 100], [1500, np.nan]), "NaN"),
        (([100, 0], [1500, 1600]), "never decrease"),
        (([1500, 1600], [0, 100]), "positive"),
        (([0, 100], [1.5, 1.6]), "c0 is 1500"),
    ],
)
def test_bad_references_are_named(reference, message):
    with pytest.raises(InputError, match=message):
        Reference.checked(reference, 1500)


def test_a_traced_reference_is_refused():
    with pytest.raises(InputError, match="traced"):
        jax.eval_shape(lambda v: Reference.checked(([0.0], v), 1500), np.ones(1))
