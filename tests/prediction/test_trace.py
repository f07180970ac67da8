"""Band-limited traces against modelled primaries."""

import jax
import numpy as np
import pytest

import issjax
from tests.series.earths import DT, EPSILON, MANY, SAMPLES, WAVELET, around, left_db, model
from tests.series.literal import error

METHODS = ["attenuator", "eliminator", "all-orders"]


def predict(data, method="all-orders", **options):
    options = {"dt": DT, "epsilon": EPSILON, "wavelet": WAVELET} | options
    return issjax.predict_1d(data, method=method, **options)


def test_attenuator_carries_the_wavelet_and_the_analytic_factor():
    response, at = model([0.4, -0.35], [0.3, 0.5]), around(0.7)
    assert error(predict(response.data, "attenuator")[at], 0.84 * response.first_order[at]) < 0.02


def test_eliminator_frees_a_hidden_primary():
    response, at = model([0.45, -0.3, 0.0445], [0.24, 0.48, 0.72]), around(0.72)
    assert np.abs(response.data[at]).max() < 0.01 * np.abs(response.primaries[at]).max()
    assert left_db(predict(response.data, "attenuator"), response, at) > -15
    assert left_db(predict(response.data, "eliminator"), response, at) < -30


@pytest.mark.parametrize("first", [0.2, 0.26])
def test_the_start_of_the_record_is_no_reflector(first):
    # It would send an event to the sum of two primaries' times, 40 ms from their multiple.
    second = 2 * first - 0.04
    response, at = model([0.35, 0.3], [first, second]), around(2 * second - first)
    assert left_db(predict(response.data, "eliminator"), response, at) < -38


@pytest.mark.filterwarnings("error")
def test_a_multiple_that_cancels_a_primary_is_no_cause_for_a_warning():
    response = model([0.45, -0.3, 0.0445], [0.24, 0.48, 0.72])
    assert left_db(predict(response.data), response) < -30


def test_a_weak_wavelet_is_reported_on_a_weak_earth_too():
    data = model([0.2, -0.2, 0.15, 0.1], [0.2, 0.35, 0.55, 0.8]).data
    with pytest.warns(issjax.ConvergenceWarning, match="dB louder.*scale the wavelet up"):
        predict(data, wavelet=0.6 * WAVELET)


@pytest.mark.parametrize(("share", "target"), [(0, -32), (0.01, -25), (0.05, -15)])
def test_all_orders_with_noise(share, target):
    response = model(*MANY)
    noise = share * response.data.std() * np.random.default_rng(1).normal(size=SAMPLES)
    assert left_db(predict(response.data + noise), response) < target


@pytest.mark.parametrize("generators", [None, (None, 4.0)], ids=["peeled", "iterated in stages"])
def test_all_orders_on_a_long_trace(generators):
    coefficients, times = MANY[0], 2 * np.array(MANY[1])
    response = issjax.modelling.trace(coefficients, times, dt=DT, samples=1200, wavelet=WAVELET)
    assert left_db(predict(response.data, generators=generators), response) < -32


@pytest.mark.parametrize(
    ("coefficients", "target"), [([0.8, -0.5, 0.4], -30), ([0.9, -0.3, 0.2], -20)]
)
def test_all_orders_on_a_very_strong_earth(coefficients, target):
    response = model(coefficients, [0.2, 0.36, 0.58])
    assert left_db(predict(response.data), response) < target


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("coefficient", [0.0, 0.5])
def test_a_lone_primary_is_left_alone_without_a_warning(coefficient):
    assert np.abs(predict(model([coefficient], [0.4]).data)).max() <= 0.003 * coefficient


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 0.5])
def test_a_weak_wavelet_warns_and_falls_back_on_a_fitted_prediction(scale):
    response = model(*MANY)
    with pytest.warns(issjax.ConvergenceWarning, match="1 of 1 traces.*wavelet is too weak"):
        multiples = predict(response.data, wavelet=scale * WAVELET)
    assert left_db(multiples, response) < -8


def test_lifted_noise_is_damped_and_the_amplitude_kept():
    response = model(*MANY)
    swell = 0.01 * np.sin(2 * np.pi * 1.5 * DT * np.arange(len(response.data)))
    result = predict(response.data + swell, water_level=0.002, full_output=True)
    assert not result.converged
    assert left_db(result.multiples, response) < -15


def test_a_failed_trace_has_finite_slopes():
    data = model(*MANY).data

    def energy(scale):
        return (predict(np.array([0, 1, 5])[:, None] * data * scale) ** 2).sum()

    both = jax.jit(jax.value_and_grad(energy))
    assert np.allclose(both(1.0)[1], (both(1.01)[0] - both(0.99)[0]) / 0.02, rtol=0.02)


def test_side_lobes_cut_off_by_the_records_start_are_continued():
    frequencies = np.fft.rfftfreq(2048, DT)
    spectrum = np.sin(np.pi / 2 * np.interp(frequencies, [3, 6, 30, 42], [0, 1, 1, 0])) ** 2
    wavelet = np.roll(np.fft.irfft(spectrum), 120)[:241] * np.hanning(241)
    times = np.linspace([0.1, 0.4, 0.75], [0.2, 0.45, 0.8], 6)
    response = issjax.modelling.trace([0.35, -0.3, 0.3], times, dt=DT, samples=450, wavelet=wavelet)
    result = predict(response.data, wavelet=wavelet, epsilon=0.12, full_output=True)
    assert result.converged.all()
    assert left_db(result.multiples, response) < -15


def test_status_is_read_under_jit_trace_by_trace():
    response = model(*MANY)
    run = jax.jit(lambda data: predict(data, full_output=True))
    result = run(np.array([response.data, 5 * response.data]))
    assert result.converged.tolist() == [True, False]
    assert result.clipped[0] < 0.01 < 0.5 < result.clipped[1]
    assert left_db(result.multiples[0], response) < -32
    assert left_db(result.multiples[1] / 5, response) < -8


def test_all_orders_removes_only_the_multiples_of_the_generators_asked_for():
    response = model([0.3, -0.3, 0.3], [0.2, 0.36, 0.8])
    multiples = predict(response.data, generators=(None, 0.28))
    assert left_db(multiples, response, around(0.52)) < -30
    assert left_db(multiples, response, around(1.24)) > -0.5


@pytest.mark.parametrize("taps", [[1, 0, 0], [0, 0, 0, 0, 1, -0.6, 0.2], [0] * 40 + [-1]])
def test_the_phase_and_delay_of_the_wavelet_do_not_matter(taps):
    wavelet = np.convolve(WAVELET, np.pad(taps, (41 - len(taps)) // 2))
    response = model(*MANY, wavelet=wavelet)
    assert left_db(predict(response.data, wavelet=wavelet, band=(0, 85)), response) < -30


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_amplitude_units_do_not_matter(method, unit):
    data = model(*MANY).data
    scaled = predict(unit * data, method, wavelet=unit * WAVELET)
    assert error(np.asarray(scaled) / unit, predict(data, method)) < 1e-3


def test_time_units_do_not_matter():
    data = model(*MANY).data
    assert error(predict(data, dt=1e-9, epsilon=EPSILON * 1e-9 / DT), predict(data)) < 1e-4


@pytest.mark.parametrize("method", [*METHODS, "series", "higher-order"])
def test_precision_follows_the_data(method):
    with jax.enable_x64(True):
        for dtype in (np.float32, np.float64):
            data = jax.ShapeDtypeStruct((40,), dtype)
            assert jax.eval_shape(lambda d: predict(d, method), data).dtype == dtype


def test_double_precision_is_kept_throughout():
    data = np.zeros(20)
    data[[2, 9]] = 0.3, 0.7
    with jax.enable_x64(True):
        for method in ("attenuator", "series"):
            multiples = predict(data, method, wavelet=None, epsilon=DT, taper=0)
            assert abs(float(multiples[16]) + 0.7 * 0.3 * 0.7) < 1e-13


def test_vmap_over_epsilon_and_data_equals_separate_calls():
    data = np.array([model(*MANY).data, model([0.4, -0.35], [0.3, 0.5]).data])

    def run(trace, epsilon):
        return predict(trace, "attenuator", epsilon=epsilon, max_epsilon=EPSILON)

    # The second epsilon is over the bound, to which it is clipped.
    mapped = jax.jit(jax.vmap(run))(data, np.array([EPSILON, 1.0]))
    assert error(mapped, [predict(trace, "attenuator") for trace in data]) < 1e-4
