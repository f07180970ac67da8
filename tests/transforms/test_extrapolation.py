import jax
import numpy as np

from issjax.transforms.band import Band
from issjax.transforms.extrapolation import continue_events, known_samples
from issjax.transforms.spread import Spread

SPREAD = Spread(900.0, 90, 1500.0, "point")
BAND = Band.of(0.004, 280, 0.0, 60.0, 0.0, 0.0)
TIMES = 0.004 * np.arange(280)
OFFSETS = SPREAD.offsets.astype(np.float32)
ARRIVALS = np.hypot([[[0.3]], [[0.75]]], OFFSETS[:, None] / np.array([[[1500]], [[2300]]]))
PHASES = (np.pi * 20 * (TIMES - ARRIVALS)) ** 2
WHOLE = ((1 - 2 * PHASES) * np.exp(-PHASES) / ARRIVALS).sum(0).astype(np.float32)


@jax.jit
def filled(data):
    return continue_events(
        data, known_samples(data, jax.numpy.asarray(OFFSETS), SPREAD, BAND), SPREAD, BAND
    )


def error(data):
    """What is still missing, against what was."""
    return np.linalg.norm(filled(data) - WHOLE) / np.linalg.norm(data - WHOLE)


def test_each_event_goes_on_past_the_last_trace_at_its_own_velocity():
    assert error(WHOLE * (OFFSETS <= 750)[:, None]) < 0.15


def test_an_event_goes_on_under_a_mute_whether_hard_or_tapered():
    below = TIMES - 1.2 * OFFSETS[:, None] / 1500
    assert error(WHOLE * (below > 0)) < 0.3
    assert error(WHOLE * np.clip(below / 0.04, 0, 1).astype(np.float32)) < 0.3


def test_data_just_below_a_mute_that_cuts_nothing_are_kept():
    data = WHOLE * (ARRIVALS[0] - 0.09 < TIMES) * np.cos(OFFSETS / 100)[:, None] ** 2
    np.testing.assert_allclose(filled(data), data, atol=1e-5)
