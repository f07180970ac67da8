import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax.transforms.interpolation import interpolate

read = jax.jit(interpolate, static_argnums=2)
SAMPLES = np.arange(20, dtype=np.float32)


@pytest.mark.parametrize("points", [2, 4, 6])
@given(seed=st.integers(0, 1000))
def test_polynomials_below_the_order_are_exact(points, seed):
    random = np.random.default_rng(seed)
    curve = np.polynomial.Polynomial(random.normal(size=points), domain=[0, 19])
    at = random.uniform(2, 17, 20).astype(np.float32)
    np.testing.assert_allclose(read(curve(SAMPLES), at, points), curve(at), atol=1e-5)


def test_samples_are_kept_and_all_beyond_the_ends_is_zero():
    values = SAMPLES + 1
    np.testing.assert_allclose(read(values, SAMPLES, 6), values, rtol=1e-6)
    assert not read(values, np.repeat(np.float32([-1e9, -3.5, 22.5, 1e9]), 5), 6).any()
