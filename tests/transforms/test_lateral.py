import jax
import numpy as np

from issjax.transforms.lateral import DIRECTIONS, denoised
from tests.sections import relative


def nine(shift, noise):
    """A trace's signal, the trace, and its pairs. `shift` delays a neighbour, in samples."""
    steps = np.r_[[[0, 0]], DIRECTIONS, -DIRECTIONS]
    signal = np.sin(0.5 * (np.arange(300) - shift(*steps.T)[:, None]))
    traces = (signal + noise * np.random.default_rng(0).normal(size=signal.shape)).astype("f4")
    return signal[0], traces[:1], traces[1:].reshape(1, 2, 4, -1)


def test_flat_events_are_averaged_over_nine_traces():
    signal, centre, pairs = nine(lambda i, j: 0 * i, 0.1)
    assert relative(denoised(centre, pairs, 0.2, 20)[0], signal) < 0.5 * relative(centre[0], signal)


def test_a_fault_is_not_smeared():
    signal, centre, pairs = nine(lambda i, j: 4.0 * (i > 0), 0.1)
    assert relative(denoised(centre, pairs, 0.2, 20)[0], signal) < 0.75 * relative(
        centre[0], signal
    )


def test_a_trace_among_holes_is_unchanged_and_has_a_gradient():
    _, centre, pairs = nine(lambda i, j: 0 * i, 0.1)
    np.testing.assert_allclose(denoised(centre, 0 * pairs, 0.2, 20), centre, atol=1e-6)
    centre[:, :100] = 0
    gradient = jax.grad(lambda x: denoised(x, pairs, 0.2, 20).sum())(centre)
    assert np.isfinite(gradient).all()
