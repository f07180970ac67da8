import jax
import numpy as np
import pytest

import issjax
from issjax import modelling
from tests.series import literal
from tests.series.earths import DT, EPSILON, MANY, WAVELET, left_db, model
from tests.series.support import refused

FEW = [0.3, -0.25, 0.2], [0.2, 0.37, 0.62]


def predict(transmitted, reflected, **options):
    options = {"dt": DT, "epsilon": EPSILON, "wavelet": WAVELET} | options
    return issjax.predict_transmission(transmitted, reflected, **options)


def test_second_order_term_equals_the_literal_sum_for_traces_of_unequal_length():
    rng = np.random.default_rng(0)
    transmitted, reflected = rng.normal(size=(2, 45)), 0.03 * rng.normal(size=(2, 30))
    epsilon, expected = np.array([[2.0], [4.5]]), np.zeros((2, 75))
    for row, b in enumerate(reflected):
        m = literal.weights(30, epsilon[row], epsilon[row])
        for j, i in zip(*np.nonzero(m), strict=True):
            expected[row, i - j : i - j + 45] -= m[j, i] * b[i] * b[j] * transmitted[row]
    multiples = predict(transmitted, reflected, epsilon=DT * epsilon, wavelet=None)
    assert literal.error(multiples, expected[:, :45]) < 1e-5


@pytest.mark.parametrize(
    ("earth", "order", "target"), [(FEW, 2, -12), (MANY, 2, -5), (MANY, 20, -25)]
)
def test_multiples_fall_against_modelled_transmission(earth, order, target):
    through = model(*earth, response=modelling.transmission)
    assert left_db(predict(through.data, model(*earth).data, order=order), through) < target


def test_the_transmitted_wavelet_and_the_units_do_not_matter():
    other = 1e12 * np.roll(WAVELET, 3)
    through = model(*MANY, wavelet=other, response=modelling.transmission)
    multiples = predict(through.data, 1e-12 * model(*MANY).data, wavelet=1e-12 * WAVELET, order=20)
    assert left_db(multiples, through) < -25


def test_a_weak_wavelet_warns_and_falls_back():
    through = model(*MANY, response=modelling.transmission)
    with pytest.warns(issjax.ConvergenceWarning, match="transmission series.*too weak"):
        multiples = predict(through.data, model(*MANY).data, wavelet=0.1 * WAVELET)
    assert left_db(multiples, through) < -4


def test_gradient_matches_differences_and_is_finite_on_zeros():
    transmitted = model(*MANY, response=modelling.transmission).data

    @jax.jit
    @jax.value_and_grad
    def energy(x):
        reflected = x[0] * data
        multiples = predict(transmitted, reflected, epsilon=x[1], max_epsilon=0.15, order=4)
        return (multiples**2).sum()

    data, x = model(*MANY).data, np.array([1.0, 0.1])
    differences = [(energy(x + h)[0] - energy(x - h)[0]) / 2e-3 for h in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(energy(x)[1], differences, rtol=0.01)
    assert np.isfinite(energy(np.array([0.0, 0.1]))[1]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": 3}, "order must be even, from 2 to 200, not 3"),
        ({"order": 0}, "order must be even"),
        ({"reflected": np.ones((3, 50))}, "one reflected trace for each transmitted"),
        ({"epsilon": np.full(50, 0.02)}, "varies with time"),
        ({"transmitted": np.full((2, 50), np.nan)}, "transmitted holds 100 NaN"),
    ],
)
def test_bad_arguments(change, message):
    with refused(message):
        predict(**{"transmitted": np.ones((2, 50)), "reflected": np.ones((2, 50))} | change)
