import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError, subtract
from issjax.matching import typical_scales
from issjax.matching.windows import chunk_layout, grid
from tests.matching.sections import (
    DATA,
    DT,
    MULTIPLES,
    OPTIONS,
    PREDICTION,
    PRIMARIES,
    TRACES,
    event,
    left_db,
)


def test_windows_follow_a_drifting_phase():
    result = subtract(DATA, PREDICTION, **OPTIONS)
    assert result.converged
    delays = np.stack([np.roll(PREDICTION, lag, -1).ravel() for lag in range(-2, 3)], -1)
    best_stationary = delays @ np.linalg.lstsq(delays, MULTIPLES.ravel())[0]
    assert left_db(result.primaries) < left_db(DATA - best_stationary.reshape(DATA.shape)) - 10
    np.testing.assert_allclose(result.primaries + result.multiples, DATA, atol=1e-6)
    np.testing.assert_allclose(result.filters.apply(PREDICTION), result.multiples, atol=1e-6)


@given(st.integers(-12, 12), st.integers(-12, 12))
def test_units_of_data_and_prediction_do_not_matter(data_power, prediction_power):
    unit = 10.0**data_power
    scaled = subtract(unit * DATA, -(10.0**prediction_power) * PREDICTION, **OPTIONS)
    plain = subtract(DATA, PREDICTION, **OPTIONS)
    np.testing.assert_allclose(scaled.multiples / unit, plain.multiples, atol=1e-4)


def test_default_window_is_the_same_in_samples_at_any_interval():
    assert grid("auto", None, 2e-10) == grid("auto", None, DT)


def test_an_enormous_window_is_stationary():
    assert grid((1e12, 1e12), None, DT) == grid(None, None, DT)


def test_dead_traces_and_mutes_neither_steer_nor_receive():
    muted = np.zeros(DATA.shape, bool)
    muted[5:17], muted[:, :12], muted[:, 112:122], muted[-1, 160:] = True, True, True, True
    data = np.where(muted, 0, DATA)
    result = subtract(data, MULTIPLES, **OPTIONS)
    assert not result.primaries[muted].any()
    np.testing.assert_allclose(result.multiples[~muted], MULTIPLES[~muted], atol=0.01)
    other_fill = subtract(np.where(muted, 50, DATA), MULTIPLES, live=~muted, **OPTIONS)
    np.testing.assert_array_equal(other_fill.multiples, result.multiples)


def test_a_primary_cancelled_exactly_comes_back():
    multiples = np.zeros(DATA.shape)
    multiples[:, [100, 115, 130, 145]] = 0.1
    primaries = np.zeros(DATA.shape)
    primaries[:, [20, 60, 115]] = 0.5, -0.4, -0.1
    result = subtract(primaries + multiples, multiples, **OPTIONS)
    np.testing.assert_allclose(result.primaries, primaries, atol=0.005)


def test_nothing_to_match_changes_nothing():
    for data, prediction in [(DATA, 0 * DATA), (0 * DATA, PREDICTION), (0 * DATA, 0 * DATA)]:
        result = subtract(data, prediction, **OPTIONS)
        assert result.converged
        assert not result.multiples.any()


@pytest.mark.filterwarnings("ignore::issjax.ConvergenceWarning")
def test_damping_keeps_a_faint_copy_of_a_primary_from_being_blown_up():
    leaky = MULTIPLES + 2e-4 * event(0.1)

    def harm(**damping):
        return np.abs(subtract(DATA, leaky, **OPTIONS, **damping).multiples[:, :40]).max()

    assert harm() < 0.01
    assert harm(damping=0) > 0.5


def test_a_level_from_the_data_holds_back_a_prediction_that_is_faint_everywhere():
    level = np.abs(PRIMARIES).mean()
    result = subtract(PRIMARIES, 1e-3 * PRIMARIES, level=level, **OPTIONS)
    assert np.abs(result.multiples).max() < 0.01


def test_a_wrong_prediction_leaves_primaries_alone():
    noise = np.random.default_rng(1).normal(size=DATA.shape)
    for prediction in (PREDICTION, noise):
        removed = subtract(PRIMARIES, prediction, **OPTIONS).multiples
        assert np.linalg.norm(removed) < 0.01 * np.linalg.norm(PRIMARIES)


def test_pieces_give_the_whole():
    options = OPTIONS | typical_scales(DATA[::3], PREDICTION[::3])._asdict()
    alignment, overlap = chunk_layout(OPTIONS["window"], dt=DT)
    whole = subtract(DATA, PREDICTION, **options).multiples
    for start in range(0, TRACES, alignment):
        first, last = max(start - overlap, 0), min(start + alignment + overlap, TRACES)
        # Filled up with dead traces, as a file flow does to compile once.
        piece = (
            np.pad(x[first:last], [(0, TRACES - last + first), (0, 0)]) for x in (DATA, PREDICTION)
        )
        kept = subtract(*piece, **options).multiples[start - first :][:alignment]
        np.testing.assert_allclose(kept, whole[start : start + alignment], atol=2e-5)


def test_joint_gains_for_each_trace_of_each_gather():
    first, second = event(0.3), event(0.31)
    gains = np.random.default_rng(2).uniform(1, 2, (2, 2, TRACES, 1))
    data = (gains[0] * first + gains[1] * second) * np.array([1, 1e6])[:, None, None]
    predictions = [np.stack([m, m]) for m in (first, 1e-9 * second)]
    options = {"dt": DT, "filter_length": 0, "window": (0, np.inf), "damping": 0, "solver": "irls"}
    result = jax.jit(lambda d, m: subtract(d, m, **options))(data, predictions)
    assert result.converged.tolist() == [True, True]
    assert result.filters.taps.shape == (2, TRACES, 1, 2, 1)
    expected = np.moveaxis(gains[..., 0], 0, -1) * [[[1, 1e9]], [[1e6, 1e15]]]
    np.testing.assert_allclose(result.filters.taps[:, :, 0, :, 0], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"multiples": PREDICTION[1:]}, "shape"),
        ({"multiples": [PREDICTION, PREDICTION.T]}, "shape"),
        ({"multiples": []}, "non-empty"),
        ({"data": DATA * np.nan}, "NaN"),
        ({"dt": 0}, "dt must be positive"),
        ({"norm": "l1"}, "unknown norm"),
        ({"solver": "newton"}, "unknown solver"),
        ({"filter_length": -0.01}, "from 0"),
        ({"filter_length": 24}, "give seconds"),
        ({"multiples": [PREDICTION] * 3, "filter_length": 0.8}, "limit"),
        ({"window": 0.3}, "traces, seconds"),
        ({"window": (-1, 0.3)}, "negative"),
        ({"window": (5, 0)}, "sample interval"),
        ({"step": (20, 0.1)}, "gaps"),
        ({"sigma": 0}, "sigma must be positive"),
        ({"level": [1, 2]}, "level has shape"),
        ({"damping": -1}, "damping"),
        ({"live": np.ones(3, bool)}, "live has shape"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        subtract(**({"data": DATA, "multiples": PREDICTION} | OPTIONS | change))


def test_shapes_cannot_depend_on_traced_numbers():
    with pytest.raises(InputError, match="traced"):
        jax.jit(lambda width: subtract(DATA, PREDICTION, dt=DT, window=(3, width)))(0.1)


def test_a_stationary_filter_cannot_be_streamed():
    with pytest.raises(InputError, match="all of them"):
        chunk_layout(None, dt=DT)
