"""Peeling against a forward model, and the peeled sum against the iteration and the series."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from issjax.series.all_orders import all_orders
from issjax.series.arrivals import arrivals, peeled_sum
from issjax.series.masks import Mask, Reach, hard_mask
from issjax.series.passivity import passive
from issjax.series.peeling import peel
from tests.series import literal
from tests.series.earths import spike_response

SAMPLES = 90
summed = jax.jit(peeled_sum, static_argnums=2)
made_passive = jax.jit(passive, static_argnums=1)
peeled = jax.jit(peel)


def earth(seed, samples=SAMPLES, energy=0.5):
    return np.sqrt(energy / samples) * np.random.default_rng(seed).normal(size=samples)


@pytest.mark.parametrize("samples", [1, SAMPLES, 700], ids=["one block", "three", "many"])
def test_peeling_returns_the_coefficients(samples):
    r = earth(0, samples)
    assert literal.error(peeled(spike_response(r)), r) < 2e-5


def test_arrivals_are_what_each_interface_adds_to_the_response():
    r, lags = np.append(earth(1, 20, 1.0), np.zeros(6)), 6
    stacks = np.array([spike_response(r * (np.arange(26) < j)) for j in range(21)])
    expected = [added[j : j + lags] for j, added in enumerate(np.diff(stacks, axis=0))]
    result = jax.jit(arrivals, static_argnums=1)(r[:20], lags)
    assert literal.error(result.T, expected) < 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_long_tails_of_a_very_strong_earth_keep_their_precision(seed):
    r, lags = np.append(earth(seed, 60, 3.0), np.zeros(48)), 48
    above, below = (spike_response(r * (np.arange(len(r)) < j)) for j in (59, 60))
    result = jax.jit(arrivals, static_argnums=1)(r[:60], lags)[:, -1]
    assert literal.error(result, (below - above)[59 : 59 + lags]) < 1e-4


def test_peeled_sum_equals_the_iteration_between_separate_reflectors():
    r = np.zeros(SAMPLES)
    r[[3, 12, 27, 38]] = 0.4, -0.3, 0.35, 0.25
    b, mask = spike_response(r), hard_mask(1)
    iterated, _ = jax.jit(all_orders, static_argnums=(1, 3))(b, SAMPLES, mask, 20)
    assert literal.error(summed(b, mask, 2)[0], iterated) < 1e-4


@pytest.mark.parametrize("scale", [1e-2, 1e-6])
def test_faint_traces_give_b3_and_not_rounding_error(scale):
    b = scale * earth(2)
    expected = literal.triple(b, b, b, literal.weights(SAMPLES, 1))
    assert literal.error(summed(b, hard_mask(1), 2)[0], expected) < 5e-3


def test_epsilon_is_read_at_the_output_time():
    r = np.zeros(SAMPLES)
    r[[5, 11]] = 0.6, 0.6  # multiples at 17, 23, 29...
    b = spike_response(r)
    mask = Mask(jnp.where(np.arange(SAMPLES) < 20, 8.0, 3.0), jnp.zeros(1), Reach(3, 8, 1))
    assert abs(b[17]) > 0.1
    assert literal.error(summed(b, mask, 2)[0], -b * (np.arange(SAMPLES) >= 20)) < 1e-4


@given(st.integers(0, 99), st.sampled_from([1.0, 1.5, 4.0, 1e6]))
def test_any_trace_is_made_one_that_an_earth_can_give(seed, scale):
    b, status = made_passive(scale * earth(seed, energy=1.0), 2)
    assert np.linalg.norm(np.tril(toeplitz(b)), 2) < 1
    assert np.prod(1 - np.asarray(peeled(b)) ** 2) > 0.01
    assert status.clipped > 0


def test_iterations_spare_a_sound_record_that_was_cut_short():
    r = np.zeros(SAMPLES)
    r[[3, 28, 60]] = 0.7, -0.7, 0.6
    b = spike_response(r)
    once, often = (literal.error(made_passive(b, count)[0], b) for count in (2, 30))
    assert often < 0.6 * once
