import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issjax
from issjax.series.definition import plain_triple
from issjax.series.kernel import triple
from issjax.series.masks import Mask, Reach, hard_mask
from tests.series import literal
from tests.series.support import refused

fast, plain = jax.jit(triple), jax.jit(plain_triple)

# The masks' values are traced, so each row compiles once however many examples are drawn.
SHAPES = {
    "one sample": (1, 1, 1, 4, float),
    "shorter than the ramp": (3, 3, 1, 4, float),
    "one block, complex": (13, 13, 2, 6, complex),
    "several levels": (75, 75, 3, 9, float),
    "short generators, complex": (70, 21, 1, 5, complex),
}


@st.composite
def masks(draw, n, first, last):
    """Hard, fractional, ramped or time-varying epsilon and taper within a reach."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    count = draw(st.sampled_from([1, n]))
    taper = rng.uniform(0, draw(st.sampled_from([0, 1, last - first])), count)
    epsilon = rng.uniform(first + taper / 2, last - taper / 2)
    if not taper.any() and draw(st.booleans()):
        epsilon = epsilon.round()
    return np.broadcast_to(epsilon, n), np.broadcast_to(taper, n)


def noise(seed, n, kind=float):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 3, n))
    return real + 1j * imaginary if kind is complex else real


@pytest.mark.parametrize(("n", "count", "first", "last", "kind"), SHAPES.values(), ids=SHAPES)
@given(data=st.data(), seed=st.integers(0, 99))
def test_kernel_and_definition_equal_the_literal_sum(n, count, first, last, kind, data, seed):
    epsilon, taper = data.draw(masks(n, first, last))
    mask = Mask(jnp.asarray(epsilon), jnp.asarray(taper), Reach(first, last, 1))
    a, g, c = noise(seed, n, kind)
    g[count:] = 0
    expected = literal.triple(a, g, c, literal.weights(n, epsilon, taper))
    tolerance = 2e-5 * max(np.abs(expected).max(), 1)
    a, g, c = map(jnp.asarray, (a, g, c))
    np.testing.assert_allclose(fast(a, g[:count], c, mask), expected, atol=tolerance)
    np.testing.assert_allclose(plain(a, g, c, mask), expected, atol=tolerance)


@pytest.mark.parametrize(
    ("n", "epsilon", "kind"), [(4, 2, float), (150, 7, float), (9, 1, complex)]
)
def test_b3_equals_the_literal_sum_over_a_batch(n, epsilon, kind):
    rows = noise(0, n, kind)
    expected = [literal.triple(b, b, b, literal.weights(n, epsilon)) for b in rows]
    assert literal.error(issjax.b3(rows, epsilon), expected) < 2e-5


def test_nothing_wraps_round_the_end():
    rows = np.zeros((3, 150))
    rows[:, 2] = 1
    rows[[0, 1, 2], [75, 76, 149]] = 1  # multiples at 148, 150 and 296
    expected = np.zeros_like(rows)
    expected[0, 148] = 1
    np.testing.assert_allclose(issjax.b3(rows, 7), expected, atol=1e-6)


def test_memory_is_linear_in_the_length():
    def scratch(n):
        run = jax.jit(lambda b: triple(b, b, b, hard_mask(12)))
        return run.lower(jnp.zeros(n)).compile().memory_analysis().temp_size_in_bytes

    assert scratch(8192) < 1.5 * 8 * scratch(1024)


@pytest.mark.parametrize("epsilon", [0, -2, 1.5, np.nan, np.inf, None, "3", [1, 2]])
def test_b3_refuses_an_epsilon_that_is_not_a_count(epsilon):
    with refused("whole number, 1 or more"):
        issjax.b3(np.ones(9), epsilon)


def test_b3_refuses_a_traced_epsilon():
    with refused("cannot be traced"):
        jax.jit(issjax.b3)(np.ones(9), 2)
