import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.interpolate import RegularGridInterpolator

from issjax import InputError
from issjax.matching import Filters, hybrid_norm
from tests.matching.sections import DT, MULTIPLES


def test_taps_vary_linearly_between_centres_and_hold_past_the_last():
    rng = np.random.default_rng(0)
    filters = Filters(rng.normal(size=(3, 4, 2, 3)), DT, (2, 5))
    predictions = rng.normal(size=(2, 7, 19))
    taps_at = RegularGridInterpolator((filters.traces, filters.times), filters.taps)
    padded, expected = np.pad(predictions, [(0, 0), (0, 0), (1, 1)]), np.zeros((7, 19))
    for x, t in np.ndindex(expected.shape):
        sources = t + 1 - np.round(filters.lags / DT).astype(int)
        expected[x, t] = np.sum(taps_at((min(x, 4), min(t, 15) * DT)) * padded[:, x, sources])
    np.testing.assert_allclose(filters.apply(list(predictions)), expected, atol=1e-5)


def test_optax_tunes_filters_under_another_loss():
    target, optimiser = 2 * np.roll(MULTIPLES, 1, -1), optax.adam(0.05)

    @jax.jit
    def step(filters, state):
        slope = jax.grad(lambda f: hybrid_norm(f.apply(MULTIPLES) - target, 0.1))(filters)
        change, state = optimiser.update(slope, state)
        return optax.apply_updates(filters, change), state

    filters = Filters(jnp.zeros((1, 1, 1, 3)), DT, (1, 1))
    state = optimiser.init(filters)
    for _ in range(600):
        filters, state = step(filters, state)
    np.testing.assert_allclose(filters.taps.ravel(), [0, 0, 2], atol=0.05)


def test_filters_refuse_what_they_were_not_fitted_to():
    with pytest.raises(InputError, match="2 predictions, not 1"):
        Filters(np.ones((1, 1, 2, 3)), DT, (1, 1)).apply(MULTIPLES)
    with pytest.raises(InputError, match="gathers of shape"):
        Filters(np.ones((5, 1, 1, 1, 3)), DT, (1, 1)).apply(MULTIPLES)


def test_hybrid_norm_is_quadratic_below_sigma_and_linear_above():
    assert hybrid_norm(np.array([2e-5]), 2.0) == pytest.approx(0.5e-10, rel=1e-5, abs=0)
    assert hybrid_norm(np.array([-2e6]), 2.0) == pytest.approx(1e6, rel=1e-5)
