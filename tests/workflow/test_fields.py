"""Wavelet, gain, Q and epsilon that vary along the survey, as plain or traced arrays."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import issjax
from issjax import InputError, Parameters, modelling
from issjax.transforms.recording import Recording
from tests.sections import C0, DT, WAVELET, relative, residual_db, shot, stack

DATA, PRIMARIES = (x[:6].astype(np.float32) for x in stack())
SAMPLES = DATA.shape[1]
SOURCE = 1e3 * WAVELET
KNOWN = Parameters(dt=DT).changed(
    wavelet=SOURCE,
    epsilon=0.08,
    max_epsilon=0.2,
    band=(0, 0.45 / DT),
    water_level=0.01,
    gain=0.0,
    q=np.inf,
    method="attenuator",
    subtraction="direct",
    max_change=np.inf,
)
RECORDED = KNOWN.changed(gain=0.5, q=300, first_break=0.2)


def multiples(data, parameters=KNOWN, **named):
    return issjax.demultiple(data, parameters=parameters, **named).multiples


def test_each_trace_gets_what_it_would_get_alone():
    ramp = np.linspace(0, 1, len(DATA))
    fields = {
        "wavelet": [(1 + x) * SOURCE + x * np.roll(SOURCE, 2) for x in ramp],
        "gain": 0.2 + ramp,
        "q": 80 + 200 * ramp,
        "epsilon": 0.05 + 0.14 * np.outer(ramp, np.linspace(1, 0.5, SAMPLES)),
    }
    together = multiples(DATA, RECORDED, **fields)
    for trace in (0, 3, 5):
        alone = multiples(DATA[trace], RECORDED, **{k: x[trace] for k, x in fields.items()})
        assert relative(together[trace], alone) < 1e-3
    traced = jax.jit(lambda x: issjax.demultiple(DATA, parameters=RECORDED, **x))
    result = traced({name: jnp.asarray(np.array(x)) for name, x in fields.items()})
    assert relative(np.asarray(result.multiples), together) < 1e-3
    assert relative(multiples(DATA, result.parameters), together) < 1e-3


def test_a_wavelet_for_each_trace_scales_exactly():
    scales = np.array([1e-3, -1, 2, 30, -0.2, 1e4], np.float32)[:, None]
    each = multiples(scales * DATA, RECORDED, wavelet=scales * SOURCE)
    assert relative(each / scales, multiples(DATA, RECORDED)) < 1e-3


def test_what_is_missing_is_chosen_around_the_fields():
    scales = np.geomspace(1, 30, len(DATA))[:, None]
    result = issjax.demultiple(scales * DATA, dt=DT, wavelet=scales * SOURCE)
    assert np.shape(result.parameters.wavelet) == (len(DATA), len(SOURCE))
    assert residual_db(result.primaries / scales, DATA, PRIMARIES) < -15


def test_a_gather_takes_a_wavelet_for_each_trace_and_its_nearest_epsilon():
    offsets, data, _ = shot()
    known = KNOWN.changed(wavelet=WAVELET, c0=C0, source="line", domain="plane-wave")
    known = known.changed(band=(0, 45), generators=(0, 9), max_slowness=1 / C0)
    plain = multiples(data, known, offsets=offsets)
    scales = np.random.default_rng(0).uniform(0.5, 2, (2, len(data), 1))
    epsilon = np.array([0.08, 0.19])[:, None, None]
    each = multiples(
        scales * data, known, offsets=offsets, wavelet=scales * WAVELET, epsilon=epsilon
    )
    assert relative(each[0] / scales[0], plain) < 1e-2
    assert relative(each[1] / scales[1], plain) > 0.1


def test_slopes_match_differences():
    def energy(x):
        named = {
            "wavelet": (1 + x[0]) * SOURCE + x[1] * np.roll(SOURCE, 1),
            "epsilon": 0.14 + 0.1 * x[2] * np.linspace(0, 1, SAMPLES),
            "gain": 0.5 + x[3] * np.ones(len(DATA)),
            "q": 300 * (1 + x[4]),
            "strength": 1 + x[5],
        }
        return jnp.sum(multiples(DATA, RECORDED, **named) ** 2)

    both = jax.jit(jax.value_and_grad(energy))
    at = np.full(6, 0.1, np.float32)
    differences = [(both(at + h)[0] - both(at - h)[0]) / 0.02 for h in 0.01 * np.eye(6, dtype="f")]
    assert np.all(np.array(differences) != 0)
    assert np.allclose(both(at)[1], differences, rtol=0.03)


def test_jit_needs_only_what_matters():
    given = {"dt": DT, "wavelet": SOURCE, "epsilon": 0.08, "subtraction": "direct"}
    result = jax.jit(lambda x: issjax.demultiple(x, **given).primaries)(DATA)
    assert residual_db(np.asarray(result), DATA, PRIMARIES) < -20


def test_plain_data_may_be_processed_inside_jit():
    found = jax.jit(lambda factor: factor * multiples(DATA))(2.0)
    assert relative(np.asarray(found), 2 * multiples(DATA)) < 1e-3


def test_new_values_compile_nothing(caplog):
    def run(x):
        curve = [(0, 0), (1, x)]
        values = {"wavelet": x * SOURCE, "gain": x - 1, "q": 200 * x, "gain_curve": curve}
        recording = Recording.of(SAMPLES, dt=DT, noise=0.01 * x, **values)
        recording.apply(recording.undo(DATA))
        multiples(DATA, RECORDED, epsilon=0.06 * x, water_level=0.01 * x, strength=x, **values)

    run(1.5)
    with jax.log_compiles():
        run(1.0)
    assert not [line for line in caplog.messages if "Compiling" in line]


def test_predictions_undo_gain_and_absorption():
    earth = np.zeros(200)
    earth[[25, 60, 85]] = 0.4, -0.35, 0.3
    wavelet = modelling.ricker(25, 0.004)
    values = {"gain": np.array([1.0, 2.0]), "q": np.array([200.0, 70.0])}
    known = {"dt": 0.004, "wavelet": wavelet}
    models = [
        modelling.section(earth, gain=p, q=q, **known)
        for p, q in zip(*values.values(), strict=True)
    ]
    data = np.concatenate([model.data for model in models])
    predicted = issjax.predict_1d(data, epsilon=0.05, method="all-orders", **known, **values)
    for model, result in zip(models, data - np.asarray(predicted), strict=True):
        assert model.left_db(result[None]) < -15


def test_labelled_fields_follow_the_datas_axes():
    xarray = pytest.importorskip("xarray")
    data = xarray.DataArray(DATA.T, dims=("time", "cdp"))
    epsilon = np.linspace(0.05, 0.19, len(DATA))
    labelled = multiples(data, epsilon=xarray.DataArray(epsilon, dims="cdp"))
    assert np.array_equal(labelled.T, multiples(DATA, epsilon=epsilon[:, None]))


@given(arrays(float, array_shapes(max_dims=3), elements=st.floats(1e-3, 1)), st.booleans())
def test_fields_survive_the_file_exactly(values, is_large):
    values = np.tile(values, 20000) if is_large else values
    parameters = Parameters().changed(epsilon=values)
    again = Parameters.parse(parameters.text())
    assert again == parameters and hash(again) == hash(parameters)
    assert np.array_equal(again.epsilon, values)


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"epsilon": np.full(len(DATA), 0.1)}, r"6 values along time.*\[\.\.\., None\]"),
        ({"gain": np.ones(5)}, "for 5 traces, and the data have 6"),
        ({"q": np.r_[np.full(5, 80), 1]}, "1 to 80; it must be 5 or more"),
        ({"epsilon": np.full(SAMPLES, np.nan)}, "positive and finite"),
        ({"epsilon": np.full(SAMPLES, 0.3)}, "above max_epsilon"),
        ({"wavelet": np.ones((6, 4))}, "odd length"),
        ({"wavelet": np.eye(6, 5)}, "all zeros"),
    ],
)
def test_a_field_that_does_not_suit_is_refused(named, message):
    with pytest.raises(InputError, match=message):
        multiples(DATA, **named)


@pytest.mark.parametrize(
    ("name", "message"),
    [("epsilon", "give max_epsilon"), ("max_change", "max_change is traced"), ("dt", "traced")],
)
def test_what_cannot_be_traced_says_so(name, message):
    with pytest.raises(InputError, match=message):
        jax.jit(lambda x: multiples(DATA, KNOWN.changed(max_epsilon=None), **{name: x}))(0.1)
