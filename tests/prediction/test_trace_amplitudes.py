"""Each method on spikes, where every amplitude is known in closed form."""

import numpy as np
import pytest

import issjax
from issjax import modelling
from tests.series import literal

DT, SAMPLES = 0.004, 128
R = np.array([0.4, -0.3, 0.35, 0.25])
PRIMARIES = R * np.cumprod([1, *(1 - R[:-1] ** 2)])


def spikes(amplitudes, samples):
    trace = np.zeros(SAMPLES)
    trace[list(samples)] = amplitudes
    return trace


def earth(coefficients, samples):
    return modelling.trace(coefficients, DT * np.array(samples), dt=DT, samples=SAMPLES)


def predict(data, method, **options):
    """With no wavelet, a hard mask and an epsilon of one sample."""
    options = {"dt": DT, "epsilon": DT, "taper": 0} | options
    return np.asarray(issjax.predict_1d(data, method=method, **options))


@pytest.mark.parametrize("generator", range(3))
def test_attenuation_factor_of_each_generator_and_its_removal(generator):
    at = np.array([5, 16, 33, 56])
    data = spikes(PRIMARIES, at)
    multiple = 2 * at[generator + 1] - at[generator]
    true = float(earth(R, at).first_order[multiple])
    factor = (1 - R[generator] ** 2) * np.prod((1 - R[:generator] ** 2) ** 2)
    assert predict(data, "attenuator")[multiple] == pytest.approx(factor * true, rel=1e-3)
    assert predict(data, "eliminator")[multiple] == pytest.approx(true, rel=1e-3)


def test_eliminator_gives_every_first_order_multiple_from_primaries():
    response = earth(R, [5, 16, 33, 56])
    assert literal.error(predict(response.primaries, "eliminator"), response.first_order) < 1e-3


def test_pip_term_shrinks_the_spurious_event_by_the_first_coefficient_squared():
    (p1, p2, p3, _), multiple = PRIMARIES, -(1 - R[0] ** 2) * R[0] * R[1] ** 2
    data = spikes([p1, p2, multiple, p3], [5, 16, 27, 50])
    at, spurious = 2 * 50 - 27, -p3 * multiple * p3
    assert predict(data, "attenuator")[at] == pytest.approx(spurious, rel=1e-3)
    assert predict(data, "pip")[at] == pytest.approx(-p3 * (p2 * p1 * p2) * p3, rel=1e-3)
    assert predict(data, "higher-order")[at] == pytest.approx(R[0] ** 2 * spurious, rel=1e-3)


def test_ppi_term_shrinks_the_spurious_event_by_the_first_coefficient_squared():
    (p1, p2, p3, p4), multiple = PRIMARIES, -(1 - R[0] ** 2) * R[0] * R[1] ** 2
    data = spikes([p1, p2, p3, multiple, p4], [3, 23, 36, 43, 65])
    at, spurious = 65 - 36 + 43, -2 * p4 * p3 * multiple
    assert predict(data, "attenuator")[at] == pytest.approx(spurious, rel=1e-3)
    faint = -2 * (multiple * p3 * multiple) * multiple * p4  # always lands on the same sample
    term = -2 * (p2 * p1 * p2) * p3 * p4 + faint
    assert predict(data, "ppi")[at] == pytest.approx(term, rel=2e-4)
    left = predict(data, "higher-order")[at]
    assert left == pytest.approx(R[0] ** 2 * spurious + faint, rel=1e-3)


def test_series_adds_the_second_order_multiple():
    p1, p2 = PRIMARIES[:2]
    expected = -spikes([p2**2 * p1, p2**3 * p1**2, p2**4 * p1**3], [55, 80, 105])
    assert literal.error(predict(spikes([p1, p2], [5, 30]), "series", order=7), expected) < 1e-4


@pytest.mark.parametrize("coefficients", [R, [0.8, -0.5, 0.4, 0.0]], ids=["moderate", "strong"])
def test_all_orders_leaves_the_primaries(coefficients):
    response = earth(coefficients, [5, 16, 33, 56])
    multiples = response.data - response.primaries
    assert literal.error(predict(response.data, "all-orders"), multiples) < 0.02


def test_generator_ranges_add_up():
    data = 0.1 * np.random.default_rng(0).normal(size=SAMPLES)
    upper, lower = (predict(data, "attenuator", generators=x) for x in [(None, 0.08), (0.08, None)])
    expected = -literal.triple(data, data[:20], data, literal.weights(SAMPLES, 1))
    assert literal.error(upper, expected) < 1e-5
    assert literal.error(upper + lower, predict(data, "attenuator")) < 1e-5


def test_top_down_cascade_avoids_the_spurious_event():
    data = np.asarray(earth([0.3, -0.3, 0.3, 0.0], [5, 24, 62, 62]).data)
    at, once = 2 * 62 - 43, predict(data, "attenuator")
    upper = predict(data, "attenuator", generators=(None, 0.08))
    lower = predict(data - upper, "attenuator", generators=(0.08, None))
    assert abs(lower[at]) < 0.15 * abs((once - upper)[at])


def test_epsilon_and_taper_vary_with_trace_and_generator_time():
    rng = np.random.default_rng(0)
    data = 0.1 * rng.normal(size=(2, 30))
    epsilon = np.array([np.linspace(4.7, 7.3, 30), np.linspace(6, 4.7, 30)])
    taper = rng.uniform(0, 1, (2, 30)) * (np.arange(30) % 2)
    masks = (literal.weights(30, *curves) for curves in zip(epsilon, taper, strict=True))
    expected = [-literal.triple(b, b, b, m) for b, m in zip(data, masks, strict=True)]
    multiples = predict(data, "attenuator", epsilon=DT * epsilon, taper=DT * taper)
    assert literal.error(multiples, expected) < 1e-5
