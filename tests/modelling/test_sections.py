"""Finely layered sections against the sparse model, and against their definitions."""

import numpy as np
import pytest

from issjax import modelling
from issjax.errors import InputError

DT, SAMPLES = 0.004, 200
WAVELET = modelling.ricker(25, DT)
COEFFICIENTS, PLACES = [0.4, -0.35, 0.2], np.array([30, 70, 125])


def sparse(**recording):
    earth = np.zeros((1, SAMPLES))
    earth[0, PLACES] = COEFFICIENTS
    return modelling.section(earth, dt=DT, wavelet=WAVELET, **recording)


def test_thick_beds_give_the_exact_response_and_its_primaries():
    exact = modelling.trace(COEFFICIENTS, PLACES * DT, dt=DT, samples=SAMPLES, wavelet=WAVELET)
    section = sparse()
    np.testing.assert_allclose(section.data[0, :-15], exact.data[:-15], atol=1e-4)
    np.testing.assert_allclose(section.primaries[0], exact.primaries, atol=1e-4)


def test_absorption_and_gain_follow_their_laws():
    around = np.s_[0, 100:150]
    plain, absorbed = (np.abs(np.fft.rfft(x.primaries[around])) for x in (sparse(), sparse(q=50)))
    kept = np.exp(-np.pi * np.fft.rfftfreq(50, DT) * 0.5 / 50)
    np.testing.assert_allclose((absorbed / plain)[2:9], kept[2:9], rtol=0.03)
    assert sparse(gain=2).data[0, 125] == pytest.approx(0.25 * sparse().data[0, 125])


def test_agc_evens_the_amplitudes_and_noise_has_its_share():
    earth = modelling.fine_layers(1, dt=DT, samples=SAMPLES)
    section = modelling.section(earth, dt=DT, wavelet=WAVELET, q=30, agc=0.2, noise=0.2)
    assert section.data[:, 150:].std() == pytest.approx(1, rel=0.3)
    assert section.noise[:, 50:].std() / section.data[:, 50:].std() == pytest.approx(0.2, rel=0.3)


def test_given_layers_keep_their_coefficients_and_move_sideways():
    layers = modelling.Layers([1500, 2000, 2000], [1000, 2250, 1500], [150, 200])
    flat = modelling.fine_layers(1, dt=DT, samples=SAMPLES, layers=layers, relief=0)[0]
    assert flat[49:52].sum() == pytest.approx(0.5, abs=0.04)
    assert flat[99:102].sum() == pytest.approx(-0.2, abs=0.005)
    folded = modelling.fine_layers(30, dt=DT, samples=SAMPLES, layers=layers)
    assert np.ptp(folded.argmin(1)) > 5 and np.abs(np.diff(folded.argmin(1))).max() <= 4


@pytest.mark.parametrize("recording", [{"q": -1}, {"noise": -1}, {"agc": 0}, {"gain": np.nan}])
def test_bad_recordings_are_refused(recording):
    with pytest.raises(InputError, match=next(iter(recording))):
        sparse(**recording)


def test_a_section_too_large_is_refused_before_any_work():
    with pytest.raises(InputError, match="at most"):
        modelling.fine_layers(10**7, dt=DT, samples=1000)
