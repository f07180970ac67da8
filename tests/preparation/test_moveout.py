import numpy as np
import pytest

from issjax.fitting.flatness import flatness
from issjax.preparation.moveout import arrival_times, read_at, vertical_times
from tests.sections import relative

DT, SAMPLES = 0.004, 300
OFFSETS = 40.0 * np.arange(24)
VELOCITY = [(0.3, 1500), (0.6, 1800), (1.0, 2300)]
ARRIVALS = arrival_times(VELOCITY, OFFSETS, DT, SAMPLES)


def gather(offsets=OFFSETS):
    """Ricker wavelets on the exact hyperbolas of the picks."""
    times = np.array([np.hypot(t0, offsets / v) for t0, v in VELOCITY])
    phase = (np.pi * 25 * (DT * np.arange(SAMPLES) - times[..., None])) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).sum(0) + 1e-9


def test_moveout_puts_each_event_at_its_vertical_time():
    flat = np.asarray(read_at(gather(), ARRIVALS))
    np.testing.assert_allclose(flat[:14, [75, 150, 250]], 1, atol=0.01)


def test_undoing_it_restores_the_gather_and_leaves_the_stretch_mute_exactly_zero():
    live = 1.5 * np.arange(SAMPLES) > ARRIVALS
    flat = np.asarray(read_at(gather(), ARRIVALS)) * live
    restored = np.asarray(read_at(flat, vertical_times(ARRIVALS)))
    edge = np.where(live, ARRIVALS, np.inf).min(1, keepdims=True)
    clear = np.arange(SAMPLES) > edge + 4
    assert relative(restored[clear], gather()[clear]) < 0.01
    assert not restored[np.arange(SAMPLES) < edge - 0.01].any()


def test_where_hyperbolas_cross_the_latest_vertical_time_is_taken():
    arrivals = arrival_times([(0.2, 1500), (0.4, 3000)], np.array([1200.0]), DT, SAMPLES)
    assert np.diff(arrivals).min() < 0
    at = round(0.83 / DT)
    expected = np.sqrt((at * DT) ** 2 - (1200 / 3000) ** 2) / DT
    assert vertical_times(arrivals)[0, at] == pytest.approx(expected, abs=0.01)


def test_flatness_tells_moved_out_gathers_from_raw_ones_and_doubts_the_rest():
    def measured(data, offsets=OFFSETS):
        return flatness(np.asarray(data), offsets, DT, 1500, 0.04)

    assert measured(read_at(gather(), ARRIVALS)) > 1.25
    assert measured(gather()) < 0.6
    assert 0.6 < measured(gather(OFFSETS / 20), OFFSETS / 20) < 1.25
    assert 0.6 < measured(np.random.default_rng(0).normal(size=(24, SAMPLES))) < 1.25
