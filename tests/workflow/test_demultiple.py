"""The one call: against the command, on each kind of array, and inside JAX's transformations."""

import logging

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import issjax
from issjax import InputError, modelling
from issjax.cli import main
from tests.files import read_back, write_segy
from tests.sections import C0, DT, WAVELET, relative, residual_db, shot, stack

DATA, PRIMARIES = (x.astype(np.float32) for x in stack())
MATCHED = {"method": "attenuator", "window": (2, 0.5), "filter_length": 0.016}


@pytest.fixture(scope="module")
def blind():
    return issjax.demultiple(DATA, dt=DT)


def test_it_gives_the_commands_result_and_parameters(blind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_segy("in.sgy", DATA, DT)
    with pytest.raises(SystemExit, match="0"):
        main(["demultiple", "in.sgy", "out.sgy", "--save-parameters", "run.toml"])
    assert residual_db(blind.primaries, DATA, PRIMARIES) < -16
    assert relative(blind.primaries, read_back("out.sgy")[0]) < 1e-6
    assert relative(blind.primaries + blind.multiples, DATA) < 1e-6
    assert issjax.Parameters.load("run.toml") == blind.parameters
    true_share = 10 * np.log10(np.sum((DATA - PRIMARIES) ** 2) / np.sum(DATA**2))
    assert blind.evidence.found and abs(blind.evidence.share_db - true_share) < 2


def test_it_logs_but_prints_nothing_and_leaves_its_input_alone(blind, capsys, caplog):
    data = DATA.copy()
    data.flags.writeable = False
    with caplog.at_level(logging.INFO, "issjax"):
        again = issjax.demultiple(data, parameters=blind.parameters)
    assert capsys.readouterr() == ("", "") and "epsilon" in caplog.text
    np.testing.assert_array_equal(again.primaries, blind.primaries)


@pytest.mark.parametrize("convert", [lambda x: x.astype(">f4"), jnp.asarray, np.ndarray.tolist])
def test_any_array_gives_the_same_result(blind, convert):
    result = issjax.demultiple(convert(DATA), parameters=blind.parameters)
    assert isinstance(result.primaries, jax.Array) == (convert is jnp.asarray)
    assert relative(np.asarray(result.primaries), blind.primaries) < 1e-6


def test_an_xarray_keeps_its_labels_and_supplies_dt(blind):
    times = xr.Variable("twt", 1000 * DT * np.arange(DATA.shape[1]), {"units": "ms"})
    labelled = xr.DataArray(DATA.T, {"twt": times, "cdp": 100 + np.arange(40)}, ("twt", "cdp"))
    result = issjax.demultiple(labelled, parameters=blind.parameters.changed(dt=None))
    assert result.primaries.dims == ("twt", "cdp") and result.primaries.cdp[3] == 103
    assert relative(result.primaries.values.T, blind.primaries) < 1e-6
    with pytest.raises(InputError, match="give the sample interval"):
        issjax.demultiple(labelled.assign_coords(twt=np.arange(len(times))))


def test_complete_parameters_run_under_jit_vmap_and_grad(blind):
    def clean(data):
        return issjax.demultiple(data, parameters=blind.parameters)

    both = jnp.stack([DATA[:4], DATA[4:8]])
    result = jax.jit(jax.vmap(clean))(both)
    assert result.parameters == blind.parameters
    assert relative(np.asarray(result.multiples).reshape(8, -1), blind.multiples[:8]) < 1e-3

    def loss(gain):
        return jnp.sum((clean(gain * DATA[:4]).primaries - gain * PRIMARIES[:4]) ** 2)

    loss = jax.jit(jax.value_and_grad(loss))
    difference = (loss(1.11)[0] - loss(1.09)[0]) / 0.02
    assert float(loss(1.1)[1]) == pytest.approx(float(difference), rel=0.02)


def test_preparation_matching_and_the_cap_can_be_traced():
    steps = {"mute": (0.1, 1500), "bandpass": (0, 2, 40, 55), "max_change": 0.03}
    eager = issjax.demultiple(DATA[:8], dt=DT, wavelet=1e3 * WAVELET, **steps, **MATCHED)
    traced = jax.jit(lambda x: issjax.demultiple(x, parameters=eager.parameters))(DATA[:8])
    assert relative(np.asarray(traced.multiples), eager.multiples) < 1e-3


def test_gathers_take_offsets_and_can_be_traced():
    offsets, data, primaries = shot()
    eager = issjax.demultiple(data[::-1], dt=DT, offsets=offsets[::-1], c0=C0, wavelet=WAVELET)
    assert residual_db(eager.primaries[::-1][:20], data[:20], primaries[:20]) < -14
    again = jax.jit(lambda x: issjax.demultiple(x, offsets=offsets, parameters=eager.parameters))
    assert relative(np.asarray(again(data).multiples), eager.multiples[::-1]) < 1e-3


def test_a_line_takes_dx_and_can_be_traced():
    known = {"c0": C0, "dt": DT, "wavelet": WAVELET}
    model = modelling.line(
        [(90, 0), (200, 1)], [0.45, -0.45], 25.0 * np.arange(24), samples=70, **known
    )
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    eager = issjax.demultiple(data, dx=25, source="line", **known)
    middle = np.s_[8:16, 8:16]
    assert eager.parameters.mode == "2d"
    assert residual_db(eager.primaries[middle], data[middle], primaries[middle]) < -6
    traced = jax.jit(lambda x: issjax.demultiple(x, dx=25, parameters=eager.parameters))(data)
    assert relative(np.asarray(traced.multiples), eager.multiples) < 1e-3


def test_a_direct_subtraction_that_makes_the_data_louder_is_not_chosen():
    inverted = 2 * PRIMARIES - DATA  # the predicted multiples would double these
    result = issjax.demultiple(inverted, dt=DT, wavelet=1e3 * WAVELET)
    assert np.sum((result.primaries - PRIMARIES) ** 2) < 1.05 * np.sum((inverted - PRIMARIES) ** 2)


def test_the_picture_shows_what_was_removed(blind, tmp_path):
    figure = blind.plot(tmp_path / "qc.png")
    panels = {x.get_title().split()[0]: x.images[0].get_array() for x in figure.axes if x.images}
    np.testing.assert_allclose(panels["Removed"].T, blind.multiples, atol=1e-3)
    assert (tmp_path / "qc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the sample interval"),
        ({"dt": DT, "water_level": -1}, "^water_level is -1; it must be positive"),
        ({"dt": DT, "band": 60}, "band to 60; it must be a list of 2 numbers"),
        ({"dt": DT, "offsets": np.arange(40)}, "needs c0"),
        ({"dt": DT, "offsets": np.arange(7), "c0": C0}, r"offsets has shape \(7,\)"),
        ({"dt": DT, "dx": 10, "c0": C0}, r"give \[shot, receiver, time\]"),
        ({"dt": DT, "mode": "2d", "c0": C0}, "mode 2d needs dx"),
        ({"dt": DT, "parameters": "run.toml"}, "Parameters.load"),
        ({"dt": DT, "parameters": issjax.Parameters(dt=0.002)}, "chosen for dt = 0.002"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        issjax.demultiple(DATA, **arguments)


def test_a_mistyped_keyword_and_a_traced_choice_are_explained():
    with pytest.raises(TypeError, match="'epsilom'; did you mean 'epsilon'"):
        issjax.demultiple(DATA, dt=DT, epsilom=0.1)
    with pytest.raises(InputError, match=r"pass parameters=result\.parameters"):
        jax.jit(lambda x: issjax.demultiple(x, dt=DT))(DATA)


@pytest.mark.parametrize("power", [1.0, 2.0])
def test_the_gain_of_a_sparse_stack_is_fitted(power):
    gain = np.maximum(DT * np.arange(DATA.shape[1]), 0.1).astype("f4") ** power
    result = issjax.demultiple(gain * DATA, dt=DT)
    assert result.parameters.gain == pytest.approx(power, abs=0.15)
    assert residual_db(result.primaries, gain * DATA, gain * PRIMARIES) < -18
