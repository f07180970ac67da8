"""Surveys whose recording changes along them: the copy that is predicted from must not."""

import logging
from functools import cache

import jax
import numpy as np
import pytest

from issjax import Parameters, modelling
from issjax.conditioning import equaliser
from issjax.parameters import conditioning
from issjax.workflow.multiples import inverse
from issjax.workflow.steps.conditioning import working_steps
from tests.sections import DT, SAMPLES, relative, shot, stack
from tests.workflow.test_conditioning import TIMES, searched

COUNT = 96
ALONG = np.linspace(0, 1, COUNT)[:, None]


@cache
def recorded(seed, wavelet=13, q=100, gain=1.0):
    layers = modelling.fine_layers(COUNT, dt=DT, samples=SAMPLES, seed=seed)
    pulse = modelling.ricker(wavelet, DT)
    section = modelling.section(layers, dt=DT, wavelet=pulse, q=q, gain=gain, noise=0.05)
    return np.asarray(section.data + section.noise, float)


def copy_of(data, offsets=None):
    pipeline, traces = searched(data, offsets)
    return pipeline, pipeline.working(np.arange(len(traces)), traces).reshape(data.shape)


def misfit(copy, *candidates):
    """Against the nearest of `candidates`, at any scale."""
    return min(relative(copy, x * np.sum(x * copy) / np.sum(x * x)) for x in candidates)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_folds_and_faults_are_no_change_of_recording(seed):
    data = recorded(seed)
    faulted = np.where(ALONG < 0.5, data, np.roll(data, 9, 1))
    assert searched(data)[0].parameters == searched(faulted)[0].parameters == Parameters(dt=DT)


def test_a_reflector_that_brightens_is_no_change_of_recording():
    data = stack(COUNT)[0]
    for growth in ALONG > 0.5, ALONG:
        brighter = data * (1 + growth * (TIMES > 0.31))
        assert searched(brighter)[0].parameters == Parameters(dt=DT)


@pytest.mark.parametrize("data", [lambda: recorded(1), lambda: stack(COUNT)[0]])
def test_steps_in_level_are_named_and_undone(data, caplog):
    with caplog.at_level(logging.INFO, "issjax"):
        _, copy = copy_of(data() * np.select([ALONG < 0.25, ALONG < 0.75], [5, 1], 0.7))
    assert "traces 1-24: level +14 dB" in caplog.text
    assert relative(copy, data()) < 0.05


@pytest.mark.parametrize("seed", [1, 2])
def test_a_drifting_gain_is_undone(seed):
    data, times = recorded(seed), np.maximum(TIMES, 0.1)
    drifting = data * 6**ALONG * times**ALONG
    assert misfit(copy_of(drifting)[1], data * times**0.5) < misfit(drifting, data * times**0.5) / 2


@pytest.mark.parametrize("seed", [1, 2])
def test_merged_surveys_are_made_alike_and_their_multiples_come_back(seed):
    one, other = recorded(seed), 3 * recorded(seed, wavelet=10, gain=1.8)
    merged = np.where(ALONG < 0.6, one, other).astype(np.float32)
    pipeline, copy = copy_of(merged)
    assert relative(copy, one) < 0.15
    traces, steps = np.arange(COUNT), working_steps(pipeline.parameters, pipeline.geometry)
    assert relative(inverse(steps, traces, copy), merged) < 0.2
    assert relative(jax.jit(lambda x: pipeline.working(traces, x))(merged), copy) < 1e-4
    assert np.allclose(pipeline.working(traces[50:70], merged[50:70]), copy[50:70], atol=1e-6)


def test_a_cube_may_be_merged_along_any_line():
    rows, columns = np.indices((12, 14))
    cube = recorded(1)[3 * rows + 2 * columns]
    _, copy = copy_of(cube * np.where(rows + 0.6 * columns > 11, 4, 1)[..., None])
    assert relative(copy, cube) < 0.05


def test_a_step_from_shot_to_shot_is_undone():
    offsets, data, _ = shot()
    _, copy = copy_of(np.where(np.arange(12) < 7, 1, 4)[:, None, None] * data, offsets)
    assert relative(copy, np.stack([data] * 12)) < 0.05


def test_the_parameters_know_how_many_terms_there_are():
    assert conditioning.TERMS == equaliser.TERMS
