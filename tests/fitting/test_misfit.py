"""Weighing a prediction against primaries that are everywhere."""

import jax
import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting.coherence import Neighbours, denoised, noise_share, widest_reach
from issjax.fitting.detection import leading_order
from issjax.fitting.misfit import Misfit, Whitening, between_mutes

DT, SAMPLES, PERIOD = 0.004, 400, 9.0
SOURCE = np.abs(np.fft.rfft(modelling.ricker(25, DT), SAMPLES))


def layers(seed, dip=None, traces=40):
    """Random events that dip by so many samples a trace; with no dip, unrelated traces."""
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(size=(traces, SAMPLES))) * SOURCE
    if dip is not None:
        shifts = dip * np.arange(traces)[:, None]
        spectra = spectra[0] * np.exp(-2j * np.pi * np.fft.rfftfreq(SAMPLES) * shifts)
    section = np.fft.irfft(spectra)
    return section / section.std()


@pytest.mark.parametrize("share", [0.05, 0.2])
def test_noise_is_measured_across_dipping_layers_and_reduced(share):
    clean = layers(0, dip=1.3)
    noisy = clean + share * layers(1)
    assert noise_share(noisy[None], PERIOD) == pytest.approx(share, rel=0.25)
    assert (denoised(noisy, PERIOD, share) - clean)[2:-2, 20:-20].std() < 0.75 * share


def test_neighbours_cancel_the_guide_and_keep_other_dips():
    guide, crossing = layers(0, dip=0.8), layers(1, dip=-0.2)
    neighbours = Neighbours(guide, PERIOD, 4)
    assert neighbours(guide).shape == (len(guide) - 8, SAMPLES)
    assert neighbours(guide).std() < 0.2 and neighbours(crossing).std() > 1


def test_neighbours_are_taken_from_as_far_as_they_are_alike():
    rng, (one, other) = np.random.default_rng(0), (layers(k, 0.3, traces=96) for k in (0, 1))
    turning = np.cumsum(rng.normal(0, 0.25, (96, 1)), 0)
    changing = np.cos(turning) * one + np.sin(turning) * other
    reaches = [widest_reach(x.astype("f4"), PERIOD) for x in (one, changing, one[:20])]
    assert reaches == [16, 4, 0]


def gain_and_error(data, prediction, reach, guide=None):
    whitening = Whitening(data, between_mutes(data), PERIOD)
    misfit = Misfit(whitening, whitening(data if guide is None else guide), reach)
    pair = np.array([misfit.unexpected(whitening(x)) for x in (data, prediction)])
    left, right = misfit.without_echoes(pair * misfit.weights(pair[0]))
    size = np.sum(right**2)
    return np.sum(left * right) / size, np.sqrt(misfit.redundancy(left, right) / size)


def test_chance_is_measured_rightly_even_when_traces_repeat():
    pairs = [(layers(k, 0, traces=6), layers(100 + k, 0, traces=6)) for k in range(60)]
    scores = [np.divide(*gain_and_error(*pair, 0)) for pair in pairs]
    assert abs(np.mean(scores)) < 0.4 and 0.75 < np.std(scores) < 1.35


def test_a_faint_prediction_is_found_at_its_gain():
    multiples = 0.1 * layers(1, dip=-0.5)
    data = layers(0, dip=0.5) + multiples + 0.1 * layers(2)
    first_step, error = gain_and_error(data, 2 * multiples, 4, guide=data - multiples)
    assert first_step > 10 * error

    whitening = Whitening(data, between_mutes(data), PERIOD)
    misfit = Misfit(whitening, whitening(data - multiples), 4)
    gain = min(np.linspace(0, 1, 41), key=lambda x: misfit(whitening(data - x * 2 * multiples)))
    assert gain == pytest.approx(0.5, rel=0.2)


def test_the_misfit_is_the_same_traced_as_in_numpy():
    data, prediction = layers(0, dip=0.5) + 0.1 * layers(2), 0.3 * layers(1, dip=-0.5)

    def rise(data):
        whitening = Whitening(data, between_mutes(data), PERIOD)
        misfit = Misfit(whitening, whitening(data), 4)
        return misfit(whitening(data - prediction)) - misfit(whitening(data))

    assert rise(data) > 0
    assert float(jax.jit(rise)(data)) == pytest.approx(rise(data), rel=0.01)


def test_the_searchs_prediction_is_the_attenuators_on_events_that_lie_well_apart():
    response = np.zeros((2, 200), np.float32)
    response[0, [21, 58, 103]] = 0.4, -0.3, 0.2
    response[1, [5, 150, 197]] = 0.3, 0.3, 0.3  # its multiples must not wrap round
    shallow, deep = leading_order(response, 12, np.array([0, 40, 200]))
    np.testing.assert_allclose(shallow + deep, -issjax.b3(response, 12), atol=1e-6)
    assert np.flatnonzero(np.abs(deep) > 1e-6).tolist() == [103 - 58 + 103]
