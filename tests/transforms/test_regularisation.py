import jax
import numpy as np
import pytest

from issjax.transforms.band import Band
from issjax.transforms.regularisation import regularise
from issjax.transforms.spread import Spread

SPREAD = Spread(780.0, 39, 1500.0, "point")
BAND = Band.of(0.008, 130, 0.0, 40.0, 0.0, 0.0)
fill = jax.jit(lambda data, offsets: regularise(data, offsets, SPREAD, BAND))


def hyperbolas(offsets):
    """A water-bottom reflection and a faster one, as exact Ricker wavelets."""
    times = np.hypot([[[0.3]], [[0.65]]], offsets[:, None] / np.array([[[1500]], [[2100]]]))
    a = (np.pi * 14 * (0.008 * np.arange(130) - times)) ** 2
    return ((1 - 2 * a) * np.exp(-a) / times).sum(0).astype(np.float32)


def error(found, rows=slice(None)):
    true = hyperbolas(SPREAD.offsets)[rows]
    return np.linalg.norm(found[rows] - true) / np.linalg.norm(true)


def test_traces_on_the_grid_are_kept_whatever_their_order_and_sign():
    offsets = -np.random.default_rng(0).permutation(SPREAD.offsets)
    traces, farthest = fill(hyperbolas(offsets), offsets)
    assert error(traces) < 1e-4
    assert farthest == pytest.approx(780)


def test_irregular_offsets_are_moved_to_the_grid():
    offsets = SPREAD.offsets + np.random.default_rng(0).uniform(-9, 9, 40)
    assert error(fill(hyperbolas(offsets), offsets)[0]) < 0.02


@pytest.mark.parametrize("missing", [slice(20, 23), slice(0, 8)], ids=["gap", "near"])
def test_missing_traces_are_rebuilt(missing):
    data = hyperbolas(SPREAD.offsets)
    data[missing] = 0
    assert error(fill(data, SPREAD.offsets)[0], missing) < 0.1


def test_dead_traces_do_not_count_as_aperture():
    data = hyperbolas(SPREAD.offsets)
    data[30:] = 0
    assert fill(data, SPREAD.offsets)[1] == pytest.approx(580)
    assert not fill(0 * data, SPREAD.offsets)[0].any()
