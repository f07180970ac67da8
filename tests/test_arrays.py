"""The array helpers that stand in for plainer ones, against those."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from issjax.arrays import running_sum
from issjax.transforms.regularisation import blurred


@given(st.integers(1, 1200))
def test_a_running_sum_is_the_cumulative_one(count):
    values = np.random.default_rng(count).normal(size=count).astype("f4")
    np.testing.assert_allclose(running_sum(values), np.cumsum(values.astype(float)), atol=1e-4)


@pytest.mark.parametrize(("samples", "width"), [(100, 2.2), (75, 9.0), (12, 30.0)])
def test_blurring_is_a_gaussian_filter_with_silent_ends(samples, width):
    traces = np.random.default_rng(0).normal(size=(2, 3, samples)).astype("f4")
    expected = gaussian_filter1d(traces, width, mode="constant", truncate=8)
    np.testing.assert_allclose(blurred(jnp.asarray(traces), width), expected, atol=1e-4)
