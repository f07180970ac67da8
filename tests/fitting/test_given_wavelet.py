import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting import estimate_wavelet
from issjax.fitting.spectrum import estimate_spectrum
from issjax.transforms.recording import Recording
from tests.sections import DT, WAVELET, noise_for, relative, residual_db, stack

DATA, PRIMARIES = stack(scale=1.0)
NOISE = noise_for(DATA)


def amplitude(wavelet):
    return np.abs(np.fft.rfft(wavelet, 512))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("earth", [DATA, PRIMARIES])
def test_a_true_wavelet_is_kept_as_it_is_with_multiples_or_without(earth):
    chosen = issjax.demultiple(earth + NOISE, dt=DT, wavelet=WAVELET).parameters
    assert chosen.wavelet == tuple(WAVELET) and (chosen.gain, chosen.q) == (0, np.inf)


@pytest.mark.parametrize("wrong", [1e-4, 0.8, 30])
def test_a_wrong_scale_is_found_and_the_user_told(wrong):
    with pytest.warns(UserWarning, match="times its amplitude") as caught:
        result = issjax.demultiple(DATA + NOISE, dt=DT, wavelet=wrong * WAVELET)
    factor = float(str(caught[0].message).split("call for ")[1].split()[0])
    assert factor * wrong == pytest.approx(1, abs=0.04)
    assert residual_db(result.primaries - NOISE, DATA, PRIMARIES) < -18


def test_absorption_is_found_and_the_scale_kept():
    absorbed = np.asarray(Recording.of(DATA.shape[-1], dt=DT, q=60).apply(DATA))
    chosen = issjax.demultiple(absorbed, dt=DT, wavelet=WAVELET, gain=0).parameters
    assert chosen.q == pytest.approx(60, rel=0.2)
    assert np.linalg.norm(chosen.wavelet) == pytest.approx(np.linalg.norm(WAVELET), rel=0.06)


def test_a_wavelet_of_another_band_does_no_worse_than_none():
    with pytest.warns(UserWarning, match="another spectrum"):
        result = issjax.demultiple(DATA + NOISE, dt=DT, wavelet=modelling.ricker(20, DT))
    assert relative(amplitude(result.parameters.wavelet), amplitude(WAVELET)) < 0.1


@pytest.mark.parametrize(("samples", "side"), [(-17, "before"), (17, "after")])
def test_a_delay_is_measured_and_taken_off(samples, side):
    late = np.roll(np.pad(WAVELET, 20), samples)
    with pytest.warns(UserWarning, match=f"centred 0.136 s {side}"):
        used = issjax.demultiple(DATA + NOISE, dt=DT, wavelet=late).parameters.wavelet
    assert np.argmax(used) == len(used) // 2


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
    assert residual_db(whole - np.asarray(multiples), whole, primaries) < left_db


def test_the_edge_of_a_mute_is_not_taken_for_noise():
    whole = stack(scale=1.0)[0]
    muted = whole * (np.arange(whole.shape[1]) > np.linspace(15, 35, len(whole))[:, None])
    assert estimate_spectrum(muted, dt=DT).noise < 0.01
