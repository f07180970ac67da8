import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting import estimate_wavelet
from issjax.fitting.given import advanced, check_wavelet, wavelet_delay
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.wavelet import FittedTraces
from issjax.transforms.recording import Recording
from tests.sections import DT, WAVELET, noise_for, relative, residual_db, stack

BAND, EPSILON = (0.0, 42.0), 0.1


def verdict_on(data, wavelet, absorbing=False):
    traces = FittedTraces.of(data, DT, EPSILON, BAND, absorbing=absorbing, least_half=120)
    return check_wavelet(traces, wavelet, EPSILON)


@pytest.fixture(scope="module")
def data():
    clean = stack(scale=1.0)[0][::8]
    return clean + noise_for(clean)


def test_a_true_wavelet_is_kept_as_it_is(data):
    verdict = verdict_on(data, WAVELET, absorbing=True)
    assert verdict.is_unchanged
    assert verdict.guess.wavelet is WAVELET


def test_a_true_wavelet_is_kept_where_no_multiples_bear_it_out():
    primaries = stack(scale=1.0)[1][::8]
    assert verdict_on(primaries + noise_for(primaries), WAVELET).is_unchanged


@pytest.mark.parametrize("wrong", [1e-4, 0.8, 30])
def test_a_wrong_scale_is_found(data, wrong):
    verdict = verdict_on(data, wrong * WAVELET)
    assert verdict.factor * wrong == pytest.approx(1, abs=0.04)
    assert not verdict.guess.doubt


def test_absorption_is_found_and_the_scale_kept(data):
    absorbed = Recording.of(data.shape[-1], dt=DT, q=60).apply(stack(scale=1.0)[0][::8])
    verdict = verdict_on(np.asarray(absorbed), WAVELET, absorbing=True)
    assert verdict.guess.q == pytest.approx(60, rel=0.2)
    assert verdict.factor == pytest.approx(1, abs=0.06)


def test_a_wavelet_of_another_band_does_no_worse_than_none(data):
    found = verdict_on(data, np.asarray(modelling.ricker(20, DT), float)).guess.wavelet
    assert relative(*(np.abs(np.fft.rfft(x, 512)) for x in (found, WAVELET))) < 0.1


@pytest.mark.parametrize("samples", [-17, 17])
def test_a_delay_is_measured_and_taken_off(samples):
    late = np.roll(np.pad(WAVELET, 20), samples)
    assert wavelet_delay(late, DT) == pytest.approx(samples * DT)
    assert wavelet_delay(advanced(late, samples), DT) == pytest.approx(0, abs=1e-9)


def test_the_user_is_told_the_factor():
    whole, primaries = stack(scale=1.0)
    with pytest.warns(UserWarning, match=r"call for (4\.9|5)\S* times its amplitude"):
        result = issjax.demultiple(whole, dt=DT, wavelet=WAVELET / 5)
    assert residual_db(np.asarray(result.primaries), whole, primaries) < -18


def shaped(name):
    """A wavelet whose band has sharp edges."""
    f = np.fft.rfftfreq(256, DT)
    spectrum = np.interp(f, [3, 6, 44, 50], [0, 1, 1, 0])
    if name == "ghosted":
        spectrum = spectrum * (1 - 0.9 * np.exp(-2j * np.pi * f * 0.03))
    if name == "minimum phase":
        cepstrum = np.fft.irfft(np.log(spectrum + 0.01))
        spectrum = np.exp(np.fft.rfft(cepstrum * np.r_[1, np.full(127, 2), 1, np.zeros(127)]))
    return np.roll(np.fft.irfft(spectrum), 60)[:121]


@pytest.mark.parametrize(("name", "left_db"), [("ghosted", -18), ("minimum phase", -18)])
def test_wavelets_that_ring_are_fitted(name, left_db):
    times = np.array([0.4, 0.75, 1.25]) + np.outer(np.linspace(-1, 1, 5), [0, 0.02, -0.03])
    model = modelling.trace([0.45, -0.4, 0.3], times, dt=DT, samples=256, wavelet=shaped(name))
    whole, primaries = np.asarray(model.data, float), np.asarray(model.primaries, float)
    fit = estimate_wavelet(whole, dt=DT)
    options = {"epsilon": fit.epsilon, "band": fit.band, "water_level": fit.water_level}
    multiples = issjax.predict_1d(whole, dt=DT, wavelet=fit.wavelet, method="all-orders", **options)
    print(name, residual_db(whole - np.asarray(multiples), whole, primaries), fit.epsilon)
    assert residual_db(whole - np.asarray(multiples), whole, primaries) < left_db


def test_the_edge_of_a_mute_is_not_taken_for_noise():
    whole = stack(scale=1.0)[0]
    muted = whole * (np.arange(whole.shape[1]) > np.linspace(15, 35, len(whole))[:, None])
    assert estimate_spectrum(muted, dt=DT).noise < 0.01
