"""Weighing a prediction against primaries that are everywhere."""

import numpy as np
import pytest

from issjax import modelling
from issjax.fitting.coherence import REACH, Neighbours, denoised, noise_share
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.whitening import stationary_agreement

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
    neighbours = Neighbours(guide, PERIOD)
    assert neighbours(guide).shape == (len(guide) - 2 * REACH, SAMPLES)
    assert neighbours(guide).std() < 0.2 and neighbours(crossing).std() > 1


def test_significance_is_in_standard_deviations_even_when_traces_repeat():
    spectrum = estimate_spectrum(layers(0), dt=DT)
    pairs = [(layers(k, 0, traces=6), layers(100 + k, 0, traces=6)) for k in range(60)]
    chance = [stationary_agreement(*pair, spectrum).significance for pair in pairs]
    assert abs(np.mean(chance)) < 0.4 and 0.75 < np.std(chance) < 1.35


def test_a_faint_prediction_is_found_at_its_gain():
    multiples = 0.1 * layers(1, dip=-0.5)
    data = layers(0, dip=0.5) + multiples + 0.1 * layers(2)
    agreement = stationary_agreement(data, 2 * multiples, estimate_spectrum(data, dt=DT))
    assert agreement.significance > 10 and agreement.gain == pytest.approx(0.5, rel=0.2)
