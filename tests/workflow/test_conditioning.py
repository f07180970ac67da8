"""Blemishes: each is found and named, is gone from the copy, and stays in the result."""

import logging
from functools import cache

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, filtfilt

import issjax
from issjax import Parameters, modelling
from issjax.cli import main
from issjax.geometries.modes import geometry_for
from issjax.workflow import inspection
from issjax.workflow.conditioning import conditioned
from issjax.workflow.inputs import survey_of
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.tables import looked_up, to_table
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, WAVELET, noise_for, relative, residual_db, shot, stack

KNOWN = {"dt": DT, "wavelet": 1e3 * WAVELET, "epsilon": 0.09, "subtraction": "direct"}
TIMES = DT * np.arange(SAMPLES)


@cache
def clean(kind):
    """Unspoiled data, and their offsets."""
    if kind == "sparse":
        return stack()[0], None
    if kind == "cube":
        return stack(15)[0][np.add.outer(np.arange(8), np.arange(8))], None
    if kind == "shots":
        offsets, data, _ = shot()
        return np.stack([data] * 4), offsets
    layers = modelling.fine_layers(64, dt=DT, samples=SAMPLES, seed=3)
    section = modelling.section(layers, dt=DT, wavelet=WAVELET, q=100, gain=1.0, noise=0.1)
    return np.asarray(section.data + section.noise, float), None


def searched(data, offsets=None, **named):
    """The pipeline that the search of `data` leads to, and its traces."""
    survey, mode = survey_of(data.shape, DT, 0.0, offsets, None, None)
    traces = data.reshape(-1, SAMPLES).astype(np.float32)
    start = Pipeline(Parameters(dt=DT).changed(**named), geometry_for(mode, survey))
    return Pipeline(conditioned(start, traces.__getitem__, False), start.geometry), traces


def spoiled(data, blemish, seed=0):
    rng, traces = np.random.default_rng(seed), data.reshape(-1, SAMPLES).copy()
    rows, rms = np.arange(len(traces))[:, None], data.std()
    if blemish == "hum":
        traces += 0.5 * rms * np.sin(2 * np.pi * 50.1 * TIMES + rng.uniform(0, 6.3, rows.shape))
    elif blemish == "bias":
        traces += 0.3 * rms
    elif blemish == "swell":
        noise = rng.normal(size=(len(traces), 3 * SAMPLES))
        swell = filtfilt(*butter(4, 1.5, fs=1 / DT), noise)[:, SAMPLES:-SAMPLES]
        traces += 2 * rms * swell / swell.std() * (rows % 4 == 1)
    elif blemish == "spikes":
        traces[[11, 25], [6, 120]] += np.abs(data).max() * np.array([30, -2])
    elif blemish == "noise":
        traces[7] += 8 * rms * rng.normal(size=SAMPLES)
    elif blemish == "reversed":
        traces[[0, 9, 20, 21, 22]] *= -1
    elif blemish == "balance":
        traces *= 10 ** (0.15 * rng.normal(size=rows.shape))
    elif blemish == "hot":
        traces[13] *= 6
    elif blemish == "undefined":
        traces[:2], traces[5, -20:] = -999.25, 1e30
    return traces.reshape(data.shape)


WORDS = {
    "hum": "hum at 50.1 Hz in all",
    "bias": "bias in all",
    "swell": "swell under",
    "spikes": "spikes in traces 12, 26",
    "noise": "removed, in trace 8",
    "reversed": "reversed polarity in traces 1, 10, 21-23",
    "balance": "out of balance",
    "hot": "dB in trace 14",
    "undefined": "in traces 1-2, 6",
}
KINDS = "sparse", "dense", "cube", "shots"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("unit", [1e-20, 1e25])
def test_clean_data_are_left_exactly_as_they_are(kind, noise, unit):
    data, offsets = clean(kind)
    pipeline, _ = searched(unit * (data + noise_for(data, noise)), offsets)
    assert pipeline.parameters == Parameters(dt=DT)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("blemish", WORDS)
def test_a_blemish_is_named_and_is_gone_from_the_copy(kind, blemish, caplog):
    data, offsets = clean(kind)
    with caplog.at_level(logging.INFO, "issjax"):
        pipeline, traces = searched(spoiled(data, blemish), offsets)
    assert WORDS[blemish] in caplog.text
    truth, everything = data.reshape(traces.shape), np.arange(len(traces))
    copy, weights = pipeline.working(everything, traces), pipeline.weights(everything, traces)
    assert weights.mean() > 0.85
    before, after = np.linalg.norm(traces - truth), np.linalg.norm(weights * (copy - truth))
    assert after < before / 2.5


@pytest.mark.parametrize("fill", [-999.25, -9999, 1e30, -3e38, 12345.0])
def test_any_fill_is_recognised_but_clipping_and_quiet_integers_are_not(fill):
    data = stack()[0].copy()
    assert not searched(data.clip(-60, 60))[0].parameters.fills
    assert not searched(np.round(data / 20) + 2)[0].parameters.fills
    data[3:6, 100:] = fill
    assert searched(data)[0].parameters.fills == pytest.approx([fill])


def test_one_loud_shot_is_brought_to_the_others_level():
    data, offsets = clean("shots")
    strengths = np.array([1, 1, 3, 1, 1, 1])[:, None, None]
    pipeline, traces = searched(strengths * data[0], offsets)
    copy = pipeline.working(np.arange(len(traces)), traces).reshape(6, -1, SAMPLES)
    assert relative(copy[2], copy[0]) < 0.01


def test_a_large_survey_is_read_in_full_only_if_it_shows_a_fault(monkeypatch):
    data, offsets = clean("shots")
    monkeypatch.setattr(inspection, "FIRST_LOOK", data[0].size)
    unseen = data.copy()
    unseen[0, 3] *= -1
    assert not searched(unseen, offsets)[0].parameters.trace_scales
    assert -999.25 in searched(unseen, offsets)[0].parameters.fills
    unseen[2, 9] *= -1
    assert searched(unseen, offsets)[0].parameters.trace_scales == ((3, 3, -1), (129, 129, -1))


@given(st.lists(st.sampled_from([1.0, 1.0, 1.0, 0.0, -1.0, 2.5]), min_size=1, max_size=40))
def test_a_table_gives_back_its_values(values):
    table = Parameters().changed(swell=to_table(np.array(values), 1)).swell
    assert looked_up(table, np.arange(len(values))[::-1], 1)[::-1].tolist() == values


@pytest.fixture(scope="module")
def field():
    """A stack with every blemish; the same without its multiples; and the job's result."""
    data, primaries = stack()
    scales = np.ones((len(data), 1))
    scales[[9, 13, 20]] = [[-1], [6], [-1]]
    added = sum(spoiled(data, x) - data for x in ("hum", "bias", "spikes"))
    both = (scales * np.stack([data, primaries]) + added).astype(np.float32)
    both[:, :2], both[:, 5, -20:] = -999.25, 1e33
    return *both, issjax.demultiple(both[0], **KNOWN)


def test_blemishes_stay_and_multiples_go_with_each_traces_scale_and_sign(field):
    data, primaries, result = field
    for rows in np.s_[6:], 9, 11, 13:
        assert residual_db(result.primaries[rows], data[rows], primaries[rows]) < -14
    is_fill = (data == -999.25) | (data > 1e30)
    assert np.array_equal(result.primaries[is_fill], data[is_fill])
    assert not result.multiples[is_fill].any()


def test_stored_findings_are_traceable_and_differentiable(field):
    data, _, result = field
    parameters = Parameters.parse(result.parameters.text())

    def energy(x):
        multiples = issjax.demultiple(x, parameters=parameters).multiples
        return (multiples**2).sum(), multiples

    gradient, multiples = jax.jit(jax.grad(energy, has_aux=True))(data)
    assert relative(multiples, result.multiples) < 1e-2
    assert np.isfinite(gradient).all() and gradient[6:].any() and not gradient[:2].any()


def test_neither_chunks_nor_sorting_change_the_result(field, tmp_path, monkeypatch):
    data, _, result = field
    monkeypatch.chdir(tmp_path)
    result.parameters.save("run.toml")
    order = np.random.default_rng(0).permutation(len(data))
    write_segy("in.sgy", data[order], DT, cdp=order + 100)
    with pytest.raises(SystemExit, match="0"):
        main(["demultiple", "in.sgy", "out.sgy", "--parameters", "run.toml", "--chunk", "8"])
    assert np.allclose(read_back("out.sgy")[0], result.primaries[order], atol=1e-2)


def test_findings_are_not_applied_to_another_survey(field):
    data = stack()[0][:30]
    with pytest.warns(UserWarning, match="survey of 40 live traces"):
        result = issjax.demultiple(data, parameters=field[2].parameters)
    assert not result.parameters.hum
    data = spoiled(data, "bias")
    again = issjax.demultiple(data, parameters=field[2].parameters, conditioning="search")
    assert again.parameters.hum == ((0, 29, 0),)


def test_a_fill_can_be_named_and_the_search_turned_off():
    data = spoiled(stack()[0], "hum").astype(np.float32)
    data[4, 81] = 77.0
    result = issjax.demultiple(data, undefined=77, conditioning="none", **KNOWN)
    assert result.primaries[4, 81] == 77 and result.multiples[4, 80] and not result.parameters.hum


def test_the_command_takes_a_fill_and_a_new_search(field, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    field[2].parameters.save("run.toml")
    data = spoiled(stack()[0], "reversed")
    data[4, 81] = -5
    write_segy("in.sgy", data, DT)
    flags = "--parameters run.toml --undefined -5 --conditioning search --plot qc.png"
    with pytest.raises(SystemExit, match="0"):
        main(["demultiple", "in.sgy", "out.sgy", *flags.split()])
    said = capsys.readouterr().out
    assert WORDS["reversed"] in said and "(-5) in trace 5" in said and "hum" not in said
    assert read_back("out.sgy")[0][4, 81] == -5


def test_traces_with_their_own_wavelets_are_not_balanced_twice():
    scales = 10 ** (0.15 * np.random.default_rng(1).normal(size=(40, 1)))
    data, primaries = scales * np.array(stack())
    found = issjax.demultiple(data, **KNOWN).parameters
    assert found.trace_scales
    for parameters in None, found:
        own = KNOWN | {"wavelet": scales * KNOWN["wavelet"], "parameters": parameters}
        assert residual_db(issjax.demultiple(data, **own).primaries, data, primaries) < -16
