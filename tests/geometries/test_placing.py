import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from issjax import InputError
from issjax.geometries.placing import Interpolator, matching_key


def interpolated(points, values, places):
    corners, shares = Interpolator(np.array(points, float)).weights(np.array(places, float))
    assert (shares > -1e-9).all()
    return (np.array(values)[corners] * shares).sum(1)


def test_along_a_line_in_any_order():
    found = interpolated([[30], [10], [20]], [9, 1, 3], [[0], [15], [20], [25], [99]])
    np.testing.assert_allclose(found, [1, 2, 3, 6, 9])
    np.testing.assert_allclose(interpolated([[7, 7]], [5], [[0, 1]]), 5)


def test_a_bent_line_joins_only_neighbours():
    x = np.linspace(0, 1000, 11)
    points = np.c_[6e5 + x, 7e6 + 150 * np.sin(np.pi * x / 1000)]
    values = np.arange(11) % 2
    found = interpolated(points, values, (points[1:] + points[:-1]) / 2 - [0, 30])
    np.testing.assert_allclose(found, 0.5, atol=1e-6)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_over_an_area_a_plane_is_exact_and_level_outside(seed):
    rng = np.random.default_rng(seed)
    points = np.r_[[[0, 0], [0, 90], [100, 0], [100, 90]], rng.uniform(1, 89, (9, 2))]
    places, slopes = rng.uniform(-50, 150, (50, 2)), rng.normal(size=2)
    found = interpolated(points + 6e6, points @ slopes, places + 6e6)
    np.testing.assert_allclose(found, places.clip(0, [100, 90]) @ slopes, atol=1e-6)


def test_the_survey_tells_bins_from_coordinates():
    bins = np.array([[100, 200], [150, 300]])
    places = {"iline,xline": bins, "x,y": 6e5 + 25 * bins}
    assert matching_key(bins + 10, None, places, "picks") == "iline,xline"
    assert matching_key(6e5 + 24 * bins, None, places, "picks") == "x,y"
    with pytest.raises(InputError, match="far from the traces' X and Y"):
        matching_key(bins, "x,y", places, "picks")
    with pytest.raises(InputError, match="located by CDP"):
        matching_key(bins[:, :1], None, places, "picks")
