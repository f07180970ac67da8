import jax
import jax.numpy as jnp
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from issjax.series.all_orders import blend, clip_reflection, iterate, trace_operators
from issjax.series.masks import Mask, Reach
from issjax.series.zigzag import zigzag, zigzag_at_frequency
from tests.series import literal
from tests.series.test_kernel import masks, noise

to_fifth_order = jax.jit(lambda b, g, mask: zigzag(b, g, mask, 5))


@given(masks(13, 1, 4), st.integers(0, 99))
def test_zigzag_equals_the_literal_five_fold_sum(curves, seed):
    b, g, _ = noise(seed, 13)
    m = literal.weights(13, *curves)
    expected = literal.triple(b, g, b, m) + literal.fifth_order(b, g, m)
    mask = Mask(*map(jnp.asarray, curves), Reach(1, 4, 1))
    assert literal.error(to_fifth_order(b, g, mask), expected) < 2e-5


@jax.jit
def by_slabs_and_by_frequencies(b, g, mask):
    size = 3 * len(b)
    phases = np.exp(-2j * np.pi * np.outer(np.arange(len(b)), np.fft.rfftfreq(size)))
    spectrum = zigzag_at_frequency(b[:, None] * phases, g[:, None] * phases.conj(), mask, 5)
    return zigzag(b, g, mask, 5), jnp.fft.irfft(spectrum, size)[: len(b)]


@given(masks(90, 2, 11), st.integers(0, 99))
def test_fifth_order_by_slabs_equals_the_recursion(curves, seed):
    b, g, _ = noise(seed, 90)
    mask = Mask(*map(jnp.asarray, curves), Reach(2, 11, 1))
    assert literal.error(*by_slabs_and_by_frequencies(b, g, mask)) < 5e-5


@jax.jit
def first_iterate(b, mask):
    n, times = len(b), jnp.arange(len(b))
    operators = trace_operators(jnp.fft.rfft(b, 2 * n), 2 * n, n)

    def at(t):
        return iterate(b, 0 * b, *operators, mask(t, t - times), mask(t, times))[t]

    return jax.vmap(at)(times)


@given(st.floats(2, 5), st.floats(0, 3), st.integers(0, 99))
def test_first_iterate_of_all_orders_is_b3(epsilon, taper, seed):
    b, taper = noise(seed, 40)[0], round(taper, 3)
    mask = Mask(jnp.array([epsilon]), jnp.array([taper]), Reach(1, 7, 1))
    expected = literal.triple(b, b, b, literal.weights(40, epsilon, taper))
    assert literal.error(first_iterate(b, mask), expected) < 2e-5


def test_clip_keeps_phase_and_reports_the_energy_cut():
    spectrum, share = jax.jit(clip_reflection)(jnp.array([0, 0.6j, 3 - 4j]))
    np.testing.assert_allclose(spectrum, [0, 0.6j, 0.6 - 0.8j], atol=1e-6)
    np.testing.assert_allclose(share, 24 / 25.36, rtol=1e-5)


def test_blend_of_solves_that_agree_is_their_common_trace():
    trace = noise(0, 24)[0]
    pieces = np.lib.stride_tricks.sliding_window_view(trace, 8)[::4]
    joined = jax.jit(blend, static_argnums=(1, 2))(pieces, 0, 14)
    np.testing.assert_allclose(joined, trace[4:18], atol=1e-6)
