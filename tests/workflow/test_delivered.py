"""Stacks as they are delivered: thin beds, absorption, gain and noise."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting.detection import detect
from issjax.fitting.starts import Observed
from issjax.workflow.evidence import Evidence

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


def test_the_modelled_primaries_are_what_each_interface_adds_to_the_response():
    """By brute force, so that the answers here owe nothing to the series that they judge."""
    r, thin_beds = modelling.fine_layers(1, dt=DT, samples=96, seed=3)[0], 8
    times = DT * np.arange(len(r))
    upper_parts = np.tril(np.tile(r, (len(r), 1)))
    responses = np.asarray(modelling.trace(upper_parts, times, dt=DT, samples=len(r)).data)
    added = np.diff(responses, axis=0, prepend=0)
    late = np.clip((times - times[:, None]) / DT / thin_beds - 0.5, 0, 1)
    expected = np.sum(added * (1 - late**2 * (3 - 2 * late)), 0)
    modelled = modelling.section(r, dt=DT, wavelet=[1.0], thin_beds=thin_beds * DT).primaries[0]
    np.testing.assert_allclose(modelled, expected, atol=2e-4)
    assert np.abs(responses[-1] - expected).max() > 0.01


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_with_nothing_given_they_are_fitted(seed):
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=seed)
    options = {"wavelet": WAVELET, "noise": 0.1, "thin_beds": 0.16, "seed": seed}
    section = modelling.section(earth, dt=DT, **options, **RECORDING)
    assert section.left_db(issjax.demultiple(section.data, dt=DT).primaries) < -7


@pytest.mark.parametrize("names", [("wavelet",), ("gain",), ("wavelet", "gain"), ("wavelet", "q")])
def test_a_true_value_costs_next_to_nothing(section, blind, names):
    truth = {name: (RECORDING | {"wavelet": WAVELET})[name] for name in names}
    told = issjax.demultiple(section.data, dt=DT, **truth)
    assert section.left_db(told.primaries) < section.left_db(blind.primaries / 1e4) + 0.7
    assert (
        told.parameters.given(*set(names) & set(RECORDING), "dt").items()
        <= (truth | {"dt": DT}).items()
    )
    assert "gain" not in names or told.parameters.gain_curve is None
    assert section.left_db(told.primaries) < -7


def test_the_misfit_is_least_near_the_fit_and_has_its_slope(section, blind):
    data, fit = 1e4 * section.data, blind.parameters

    @jax.jit
    @jax.value_and_grad
    def misfit(factors):
        named = {"wavelet": factors[0] * np.array(fit.wavelet), "epsilon": factors[1] * fit.epsilon}
        return issjax.misfit(data, parameters=fit, max_epsilon=2 * fit.epsilon, **named)

    def value(*factors):
        return float(misfit(np.array(factors, "f4"))[0])

    assert value(1, 1) < min(0, value(0.75, 1), value(1.4, 1), value(1, 0.2))
    slope = misfit(np.array([1.3, 1], "f4"))[1][0]
    assert slope == pytest.approx((value(1.33, 1) - value(1.27, 1)) / 0.06, rel=0.05)


@pytest.fixture(scope="module")
def long_line(section):
    there_and_back = np.concatenate([section.data, section.data[::-1]])
    line = np.concatenate([np.zeros((300, SAMPLES)), np.tile(there_and_back, (9, 1))])
    return issjax.demultiple(line, dt=DT)


def test_a_long_line_is_fitted_on_traces_that_are_still_alike(long_line):
    assert long_line.evidence.significance > 7.5  # 5.4 on evenly spread traces


def test_a_long_line_loses_most_of_its_multiples(section, long_line):
    assert section.left_db(long_line.primaries[300 : 300 + TRACES]) < -7


def test_the_evidence_gives_the_multiples_share(section, blind):
    share = 10 * np.log10(np.sum(section.multiples**2) / np.sum(section.data**2))
    assert blind.evidence.found and blind.evidence.significance > 10
    assert abs(blind.evidence.share_db - share) < 3


def test_the_stored_fit_repeats_the_run_on_any_part(section, blind):
    stored = issjax.Parameters.parse(blind.parameters.text())
    part = issjax.demultiple(1e4 * section.data[:20], parameters=stored)
    np.testing.assert_allclose(part.multiples, blind.multiples[:20], atol=0.05)


@pytest.fixture(scope="module")
def clean(earth):
    options = {"wavelet": WAVELET, "noise": 0.1, "thin_beds": 0.02}
    section = modelling.section(earth, dt=DT, **options, **RECORDING)
    return section.primaries + section.noise


@pytest.fixture(scope="module")
def result_without_multiples(clean):
    return issjax.demultiple(clean, dt=DT)


def test_a_stack_without_multiples_is_left_as_it_is_and_bounded(clean, result_without_multiples):
    result = result_without_multiples
    assert not result.evidence.found and result.evidence.share_db < -20
    assert "gentle dip, would have shown above" in str(result.evidence)
    assert result.primaries.tobytes() == clean.tobytes() and not result.multiples.any()


def test_parameters_of_a_run_without_multiples_do_not_disable_the_next(
    section, clean, blind, result_without_multiples
):
    saved = issjax.Parameters.parse(result_without_multiples.parameters.text())
    assert issjax.demultiple(1e4 * section.data, parameters=saved).parameters == blind.parameters
    with pytest.warns(UserWarning, match="found no multiples"):
        traced = jax.jit(lambda x: issjax.demultiple(x, parameters=saved).primaries)(clean)
    np.testing.assert_allclose(traced, clean, rtol=1e-6)


@pytest.mark.parametrize("delay", [1, 2])
def test_multiples_that_come_late_are_never_bounded_under_their_share(section, delay):
    late = np.roll(section.multiples, delay, -1)
    data = section.primaries + section.noise + late
    evidence = issjax.demultiple(data, dt=DT, stack_angles=(0, 0)).evidence
    share = 10 * np.log10(np.sum(late**2) / np.sum(data**2))
    assert evidence.found and evidence.share_db > share - 7


def test_the_search_alone_gives_the_share_of_multiples_that_no_fit_has_confirmed(section):
    traces = Observed(section.data, DT, 0.0, {})
    seen = detect(traces.traces, traces.whitening, traces.onset, (-np.inf, np.inf), [4, 8])
    evidence = Evidence.of(seen, traces.times, None)
    share = 10 * np.log10(np.sum(section.multiples**2) / np.sum(section.data**2))
    assert evidence.found and abs(evidence.share_db - share) < 4
    assert evidence.confirmed(section.multiples / 100, section.data).share_db == evidence.share_db


def test_the_evidence_follows_the_generators_and_is_given_by_time(section):
    known = {"dt": DT, "wavelet": WAVELET, "method": "attenuator", **RECORDING}
    shallow, deep = (
        issjax.demultiple(section.data, generators=x, **known).evidence
        for x in [(0, 0.8), (1.6, 2.0)]
    )
    assert shallow.found and not deep.found and "generators at 1.6 to 2 s" in str(deep)
    assert any(x.found for x in shallow.windows) and shallow.windows[-1].bottom > 2


def test_a_test_that_finds_the_wrong_sign_says_so_and_gives_no_bound(section):
    evidence = issjax.demultiple(
        section.data - 2 * section.multiples, dt=DT, stack_angles=(0, 0)
    ).evidence
    assert not evidence.found and evidence.share_db == 0 and "the test failed" in str(evidence)


def test_the_error_falls_towards_the_true_q(section, known):
    few = np.s_[:4]
    parameters = replace(known.parameters, method="attenuator")

    def error(q):
        multiples = issjax.demultiple(section.data[few], parameters=parameters, q=q).multiples
        return ((multiples - section.multiples[few]) ** 2).sum()

    slope = jax.jit(jax.grad(error))
    assert slope(25.0) < 0 < slope(200.0)
