import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issjax
from issjax.prediction.options import Options, check_settings
from tests.series import literal
from tests.series.support import refused

GOOD = {"data": np.ones((3, 100)), "dt": 0.004, "epsilon": 0.04}
BAD = [
    ({"data": np.ones((3, 0))}, "data has shape"),
    ({"data": 1.0}, "data has shape"),
    ({"data": np.ones(100, complex)}, "data is complex"),
    ({"data": np.r_[np.ones(99), np.nan]}, r"1 NaN or infinite samples, the first at index \[99\]"),
    ({"dt": 0}, "dt must be positive and finite, not 0 s"),
    ({"dt": [0.004, 0.002]}, "dt must be one number"),
    ({"dt": "4 ms"}, "dt must be one number"),
    ({"epsilon": -0.1}, "epsilon must be positive and finite, not -0.1 s"),
    ({"epsilon": np.nan}, "epsilon must be positive"),
    ({"epsilon": "auto"}, "epsilon must be in seconds"),
    ({"epsilon": 40}, r"epsilon \(40 s\) is not shorter than the trace \(0.4 s\)"),
    ({"epsilon": np.full(3, 0.04)}, r"write epsilon\[:, None\]"),
    ({"epsilon": np.full((2, 3, 1), 0.04)}, "does not broadcast"),
    ({"max_epsilon": 0.02}, "epsilon reaches 0.04 s, above max_epsilon = 0.02 s"),
    ({"max_epsilon": 0}, "max_epsilon must be positive"),
    ({"max_epsilon": 4}, r"max_epsilon \(4 s\) is not shorter than the trace"),
    ({"max_epsilon": [0.1, 0.2]}, "max_epsilon must be one number"),
    ({"taper": -0.01}, "taper must lie between 0 and twice epsilon"),
    ({"taper": 0.1}, r"twice epsilon \(0.08 s\)"),
    ({"taper": np.nan}, "taper must lie between"),
    ({"taper": np.zeros(7)}, r"taper has shape \(7,\)"),
    ({"method": "best"}, "unknown method 'best'; choose from attenuator, series"),
    ({"order": 4}, "order must be odd, from 3 to 31, not 4"),
    ({"order": 33}, "order must be odd"),
    ({"iterations": 0}, "iterations must be a whole number from 1 to 1000, not 0"),
    ({"iterations": 2.5}, "iterations must be a whole number"),
    ({"iterations": 10**9}, "iterations must be a whole number"),
    ({"iterations": None}, "iterations must be a whole number"),
    ({"wavelet": np.ones(4)}, "one trace of odd length"),
    ({"wavelet": np.ones((7, 5))}, "broadcasts against them"),
    ({"wavelet": np.zeros(5)}, "wavelet is all zeros"),
    ({"wavelet": [1, np.inf, 1]}, "wavelet holds 1 NaN or infinite"),
    ({"band": (60, 10)}, "0 <= low < high"),
    ({"band": 60}, r"band must be \(low, high\)"),
    ({"band": (None, 60)}, r"band must be \(low, high\)"),
    ({"band": (5, 200)}, "200 Hz, above the Nyquist frequency of 125 Hz"),
    ({"band": (0, 1e-7)}, "1e-07 Hz, under one cycle in the record's 0.4 s"),
    ({"generators": (0.3, 0.1)}, "top < bottom"),
    ({"generators": (100, 300)}, "within the record's 0.4 s"),
    ({"generators": 0.2}, r"generators must be \(top, bottom\)"),
    ({"generators": ("top", 0.2)}, r"generators must be \(top, bottom\)"),
    ({"water_level": 0}, "water_level must be positive"),
    ({"water_level": [0.1, 0.2]}, "water_level must be one number"),
]


@pytest.mark.parametrize(("change", "message"), BAD)
def test_bad_arguments_get_one_clear_line(change, message):
    with refused(message):
        issjax.predict_1d(**GOOD | change)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("epsilon", 0.04, "give max_epsilon"),
        ("taper", 0.04, "give max_epsilon"),
        ("dt", 0.004, "cannot be traced"),
        ("max_epsilon", 0.1, "cannot be traced"),
        ("band", (5.0, 60.0), "cannot be traced"),
        ("order", 5, "cannot be traced"),
        ("iterations", 2, "cannot be traced"),
    ],
)
def test_what_fixes_shapes_cannot_be_traced(name, value, message):
    with refused(message):
        jax.eval_shape(lambda x: issjax.predict_1d(**GOOD | {name: x}), value)


@given(st.integers(0, 2**16))
def test_reach_holds_the_whole_of_every_mask(seed):
    rng = np.random.default_rng(seed)
    for widest in np.repeat([0, 1, 2, 6], 5):
        epsilon = rng.uniform(3, 5) + rng.uniform(0, 0.1, 20)
        taper = rng.uniform(0, widest, 20) * rng.integers(2, size=20)
        reach = check_settings((20,), Options(dt=1.0, epsilon=epsilon, taper=taper)).reach
        m, lag = literal.weights(20, epsilon, taper), np.arange(20) - np.arange(20)[:, None]
        assert np.all(m[lag < reach.first] < 1e-3)
        assert np.all(m[lag >= reach.last] > 1 - 1e-3)


def test_a_bottom_at_the_records_end_is_no_bottom():
    # It would otherwise cut off the filters' overhang, and all-orders could not peel.
    options = Options(dt=0.004, epsilon=0.05, band=(0, 60), generators=(0.1, 0.4))
    settings = check_settings((100,), options)
    assert settings.generators[1] == settings.band.coarse_samples
