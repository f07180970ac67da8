"""Stacks as they are delivered: thin beds, absorption, gain and noise."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import issjax
from issjax import modelling

DT, SAMPLES, TRACES = 0.008, 256, 64
WAVELET = modelling.ormsby((2, 5, 25, 38), DT)
RECORDING = {"q": 60.0, "gain": 1.5}


@pytest.fixture(scope="module")
def earth():
    return modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=1)


@pytest.fixture(scope="module")
def section(earth):
    options = {"wavelet": WAVELET, "noise": 0.1, "thin_beds": 0.16}
    return modelling.section(earth, dt=DT, **options, **RECORDING)


@pytest.fixture(scope="module")
def blind(section):
    return issjax.demultiple(1e4 * section.data, dt=DT)


@pytest.fixture(scope="module")
def known(section):
    return issjax.demultiple(section.data, dt=DT, wavelet=WAVELET, **RECORDING)


def test_given_gain_and_absorption_are_undone(section, known):
    assert section.left_db(known.primaries) < -9


def test_with_nothing_given_they_are_fitted(section, blind):
    assert section.left_db(blind.primaries / 1e4) < -7
    assert 35 < blind.parameters.q < 120


def test_a_long_line_is_fitted_on_traces_that_are_still_alike(section):
    there_and_back = np.concatenate([section.data, section.data[::-1]])
    line = np.concatenate([np.zeros((300, SAMPLES)), np.tile(there_and_back, (9, 1))])
    result = issjax.demultiple(line, dt=DT)
    assert result.evidence.significance > 7.5  # 5.4 on evenly spread traces
    assert section.left_db(result.primaries[300 : 300 + TRACES]) < -7


def test_the_evidence_gives_the_multiples_share(section, blind):
    share = 10 * np.log10(np.sum(section.multiples**2) / np.sum(section.data**2))
    assert blind.evidence.found and blind.evidence.significance > 10
    assert abs(blind.evidence.share_db - share) < 3


def test_the_stored_fit_repeats_the_run_on_any_part(section, blind):
    stored = issjax.Parameters.parse(blind.parameters.text())
    part = issjax.demultiple(1e4 * section.data[:20], parameters=stored)
    np.testing.assert_allclose(part.multiples, blind.multiples[:20], atol=0.05)


def test_a_stack_without_multiples_is_left_alone_and_bounded(section):
    clean = section.primaries + section.noise
    result = issjax.demultiple(clean, dt=DT)
    assert not result.evidence.found and result.evidence.share_db < -25
    assert "clean of them to" in str(result.evidence)
    assert np.linalg.norm(result.multiples) < 0.01 * np.linalg.norm(clean)


def test_a_given_gain_is_kept_while_the_rest_is_fitted(section):
    result = issjax.demultiple(section.data, dt=DT, gain=1.5)
    assert (result.parameters.gain, result.parameters.gain_curve) == (1.5, None)
    assert section.left_db(result.primaries) < -7


def test_the_error_falls_towards_the_true_q(section, known):
    few = np.s_[:4]
    parameters = replace(known.parameters, method="attenuator")

    def error(q):
        multiples = issjax.demultiple(section.data[few], parameters=parameters, q=q).multiples
        return ((multiples - section.multiples[few]) ** 2).sum()

    slope = jax.jit(jax.grad(error))
    assert slope(25.0) < 0 < slope(200.0)
