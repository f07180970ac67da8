"""Prediction on stacks and images, against literal sums, ray times and modelled shots."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError, modelling, predict_1d, predict_image
from issjax.prediction.image_series import predict_stack
from issjax.series.image import Wave, image_triples
from issjax.series.masks import hard_mask
from issjax.transforms.stacking import Stacking
from tests.sections import relative

DT, SAMPLES, TRACES = 0.008, 150, 64
TIMES = DT * np.arange(SAMPLES)
PEAK = 15
WAVELET = np.asarray(modelling.ricker(PEAK, DT))
SERIES = {
    "dt": DT,
    "epsilon": 0.08,
    "max_epsilon": 0.1,
    "wavelet": WAVELET,
    "band": (0, 36),
    "water_level": 0.02,
}


def test_the_sum_over_slabs_is_the_literal_sum_over_depths_and_positions():
    rng, samples, count, epsilon = np.random.default_rng(0), 10, 4, 2
    b, g = rng.normal(size=(2, samples, count))
    phase = np.exp(rng.normal(size=samples) * (0.1 + 1j))
    scattered = np.exp(1j * rng.normal(size=(samples // 2 + 1, count)))
    shares = np.clip(1 - np.abs(np.arange(samples) / 2 - np.arange(len(scattered))[:, None]), 0, 1)
    up, down = shares @ (b * phase[:, None]), shares @ (g / phase[:, None])
    fourier = np.fft.fft(np.eye(count))

    def between(deep, shallow):
        return np.linalg.solve(fourier, (scattered[deep] / scattered[shallow])[:, None] * fourier)

    surface = np.zeros(count, complex)
    for i, j, k in itertools.product(range(len(scattered)), repeat=3):
        if min(i, k) >= j + epsilon:
            path = up[k] * (between(k, j) @ (down[j] * (between(i, j) @ up[i])))
            surface += scattered[k] * (fourier @ path)
    wave = Wave(jnp.asarray(phase[:, None]), jnp.asarray(scattered))
    summed = jax.jit(image_triples, static_argnums=4)(b, g, wave, hard_mask(epsilon), 3)
    np.testing.assert_allclose(summed, shares.T @ (surface / scattered), atol=2e-4)


@pytest.mark.parametrize("method", ["attenuator", "all-orders"])
def test_a_flat_earth_at_normal_incidence_is_predict_1d(method):
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET}
    data = modelling.trace([0.35, -0.3, 0.25], [0.2, 0.42, 0.61], **record).data[None]
    expected = predict_1d(data, method=method, **SERIES)
    assert relative(predict_image(data, method=method, **SERIES), expected) < 0.06
    under_dip = predict_image(data, method=method, bin_size=20, velocity=2000, **SERIES)
    assert relative(under_dip, expected) < 0.08


def test_long_offsets_in_a_wide_band_get_enough_plane_waves():
    record = {"dt": 0.004, "wavelet": np.asarray(modelling.ricker(25, 0.004))}
    data = modelling.trace([0.3, -0.3, 0.2], [0.6, 1.0, 1.5], samples=600, **record).primaries
    made = {"velocity": [[0.5, 1600], [6, 3200]], "stack_offsets": (100, 3000), "stretch_mute": 0.3}
    usual, dense = (
        predict_image(data, epsilon=0.06, slownesses=count, **made, **record)
        for count in (None, 32)
    )
    assert relative(usual, dense) < 0.35


def test_a_multiple_between_dipping_planes_comes_at_its_ray_time():
    speed, planes = 2000, [(200, 0), (300, 15)]
    stations = np.c_[15.0 * np.arange(TRACES), np.zeros(TRACES)]

    def arrival(*bounces):
        points = stations
        for depth, dip in (planes[plane] for plane in bounces):
            normal = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))])
            points = points - 2 * np.outer(points @ normal - depth * normal[1], normal)
        return np.linalg.norm(points - stations, axis=1) / speed

    turns = (np.pi * PEAK * (TIMES - np.array([arrival(0), arrival(1)])[..., None])) ** 2
    stack = np.sum(0.3 * (1 - 2 * turns) * np.exp(-turns), 0)
    made = {"bin_size": 15, "velocity": speed, "migrated": False}
    multiples = np.asarray(predict_image(stack, **made, **SERIES))[20:44]
    times = np.fft.irfft(np.fft.rfft(multiples), 16 * SAMPLES).argmin(1) * DT / 16
    assert np.abs(times - arrival(1, 0, 1)[20:44]).max() < 0.002
    assert np.abs(times - (2 * arrival(1) - arrival(0))[20:44]).min() > 0.012


@pytest.fixture(scope="module")
def earth():
    spread = {"bin_size": 25, "stack_offsets": (100, 800)}
    return modelling.folded(96, dt=DT, samples=SAMPLES, wavelet=WAVELET, horizons=5, **spread)


def test_stacking_and_dip_each_pay_on_a_migrated_stack(earth):
    image, options = earth.image, SERIES | {"method": "all-orders"}

    def left_db(**made):
        return image.left_db(image.data - predict_image(image.data, **options | made))

    both = left_db(**earth.processing)
    assert both < -9
    assert both < left_db(**earth.processing | {"stack_offsets": (0, 0)}) - 3
    assert both < left_db(**earth.processing | {"bin_size": 2000}) - 3


@pytest.mark.parametrize("dip", [{}, {"bin_size": 25}])
def test_generators_are_chosen_by_their_stacked_time(dip):
    spikes = np.zeros(SAMPLES)
    spikes[[25, 55, 85]] = 0.3, -0.3, 0.3
    data = np.convolve(spikes, WAVELET, "same")[None]
    made = SERIES | dip | {"velocity": 2000, "stack_angles": (30, 40), "slownesses": 3}
    multiples = np.abs(predict_image(data, generators=(0.38, 0.5), **made)[0])
    # The second reflector's multiple alone, and not the first's at 85 and 145.
    assert abs(multiples.argmax() - 115) <= 1
    assert max(multiples[85], multiples[145]) < 0.1 * multiples.max()


def test_holes_get_no_multiples_and_spare_their_neighbours(earth):
    options = SERIES | earth.processing | {"method": "all-orders"}
    live = ~np.isin(np.arange(96), [30, 31, 70])[:, None]
    whole, holed = (predict_image(earth.image.data * x, **options) for x in (1, live))
    assert not holed[30].any()
    assert relative(holed, whole * live) < 0.03


def test_new_values_compile_nothing_and_have_true_gradients(earth):
    data = earth.image.data[20:28, :100]
    values = {
        "velocity": earth.processing["velocity"],
        "stack_offsets": np.array([100.0, 800.0]),
        "stretch_mute": 0.3,
        "bin_size": 25,
        "max_dip": 15,
        "wavelet": WAVELET,
        "water_level": 0.1,
        "epsilon": 0.08,
    }

    def predict(values):
        return predict_image(data, slownesses=2, **SERIES | values)

    predict(values)
    compiled, steps, changes = predict_stack._cache_size(), {}, {}
    for name, value in values.items():
        steps[name] = 0.01 * value * (np.array([0, 1]) if name == "velocity" else 1)
        more, less = (predict(values | {name: value + x * steps[name]}) for x in (1, -1))
        changes[name] = np.asarray(more - less) / 2
    assert predict_stack._cache_size() == compiled

    _, pull_back = jax.vjp(predict, jax.tree.map(jnp.float32, values))
    for name, change in changes.items():
        slope = float(np.sum(pull_back(change)[0][name] * steps[name]))
        assert slope > 0, name
        assert slope == pytest.approx(np.sum(change**2), rel=0.05, abs=0), name


def test_batches_and_vmap_are_each_image_alone(earth):
    images = earth.image.data[:16, :100].reshape(2, 8, -1)
    made = SERIES | {"velocity": 1800, "bin_size": 25}
    batched = predict_image(images, **made)
    mapped = jax.vmap(lambda x, size: predict_image(x, **made | {"bin_size": size}))
    same, other = mapped(images, jnp.array([25.0, 10.0]))
    assert relative(same, batched[0]) < 1e-3
    assert relative(other, batched[1]) > 0.1


@given(st.floats(0, 20), st.floats(5, 25), st.floats(0, 600))
def test_the_plane_waves_have_the_mean_moveout_of_their_angles(low, width, rise):
    table = jnp.array([[0.0, 1600], [TIMES[-1] + DT, 1600 + rise]])
    stacking = Stacking(table, None, None, jnp.array([low, low + width]), 0.0, 6)
    fan = jax.jit(Stacking.fan, static_argnums=(1, 2))(stacking, DT, SAMPLES)
    rms = np.interp(TIMES, *np.asarray(table).T)
    interval = np.sqrt(np.gradient(TIMES * rms**2, DT, edge_order=2))
    sines = np.mean(np.sin(np.radians(np.linspace(low, low + width, 400))) ** 2)
    np.testing.assert_allclose(fan.weights.sum(0), 1, atol=1e-5)
    np.testing.assert_allclose(fan.slownesses**2 @ fan.weights, sines / interval**2, rtol=0.05)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"stack_angles": (0, 30), "velocity": None}, "need a velocity"),
        ({"stack_angles": (0, 30), "stack_offsets": (0, 900)}, "of offsets or of angles"),
        ({"stretch_mute": 0.3}, "give stack_offsets too"),
        ({"stack_angles": (30, 10)}, "least <= greatest"),
        ({"bin_size": (20, 20)}, "inline, crossline"),
        ({"bin_size": 0}, "positive"),
        ({"velocity": [1500, 2000]}, "rows of two-way time"),
        ({"velocity": [[1, 1500], [0.5, 2000]]}, "must rise"),
        ({"method": "pip"}, "unknown method"),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        predict_image(np.ones((4, SAMPLES)), **SERIES | {"velocity": 2000} | arguments)
