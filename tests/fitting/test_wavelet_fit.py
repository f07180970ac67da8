import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import issjax
from issjax.fitting import estimate_wavelet
from issjax.fitting.gathers import first_reflection, steep_plane_waves
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.subtraction import choose_matching
from tests.sections import C0, DT, WAVELET, noise_for, relative, residual_db, shot, stack


def sample(scale=1e3):
    data, primaries = (x[::4] for x in stack(scale=scale))
    return data, primaries, noise_for(data)


def amplitude(wavelet):
    return np.abs(np.fft.rfft(wavelet, 512))


@given(peak=st.floats(10, 35), share=st.floats(0.003, 0.05), dt=st.sampled_from([0.004, 1e-9]))
def test_the_spectrum_and_noise_of_a_white_earth_are_recovered(peak, share, dt):
    f = np.fft.rfftfreq(600, 0.004)
    ricker = (f / peak) ** 2 * np.exp(1 - (f / peak) ** 2)
    earth, noise = np.random.default_rng(0).normal(size=(2, 30, 600))
    spectrum = estimate_spectrum(np.fft.irfft(np.fft.rfft(earth) * ricker) + share * noise, dt=dt)
    assert (
        relative(np.interp(f * 0.004 / dt, spectrum.frequencies, spectrum.amplitude), ricker) < 0.1
    )
    assert spectrum.noise == pytest.approx(share, rel=0.25)
    assert spectrum.epsilon * 0.004 / dt == pytest.approx(1.25 / peak, rel=0.1)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_wavelet_and_its_scale_are_found_in_any_units(scale):
    data, primaries, noise = sample(scale)
    fit = estimate_wavelet(data + noise, dt=DT)
    assert fit.doubt == ""
    assert relative(amplitude(fit.wavelet), scale * amplitude(WAVELET)) < 0.06
    options = {"epsilon": fit.epsilon, "band": fit.band, "water_level": fit.water_level}
    multiples = issjax.predict_1d(
        data + noise, dt=DT, wavelet=fit.wavelet, method="all-orders", **options
    )
    assert residual_db(data - np.asarray(multiples, float), data, primaries) < -17


def test_the_phase_does_not_disturb_the_scale():
    data, _, noise = sample()
    rotated = np.fft.irfft(np.fft.rfft(data) * np.exp(1j))
    fit = estimate_wavelet(rotated + noise, dt=DT)
    assert relative(amplitude(fit.wavelet), 1e3 * amplitude(WAVELET)) < 0.08


def test_primaries_alone_leave_the_scale_in_doubt():
    _, primaries, noise = sample()
    assert estimate_wavelet(primaries + noise, dt=DT).doubt


def test_dead_data_are_refused():
    with pytest.raises(issjax.InputError, match="no signal"):
        estimate_wavelet(np.zeros((3, 50)), dt=DT)


def test_steep_plane_waves_hold_the_first_reflection_coefficient():
    offsets, data, _ = shot()
    geometry = {"offsets": offsets[None], "c0": C0, "source": "point", "grid": (20.0, offsets[-1])}
    waves = steep_plane_waves(data[None], estimate_spectrum(data, dt=DT), **geometry)
    r = (1650 * 2100 - 1500 * 1000) / (1650 * 2100 + 1500 * 1000)
    np.testing.assert_allclose(waves[:, 25:40].max(1), r, rtol=0.1)
    assert 0.15 < first_reflection(data[:5], offsets[:5], DT, C0) < 400 / C0


class TestChoiceOfMatching:
    def choose(self, data, multiples, scaled):
        data = data + noise_for(data)
        return choose_matching(
            data[None], multiples[None], estimate_spectrum(data, dt=DT), scaled=scaled
        )

    def test_a_true_prediction_is_subtracted_directly(self):
        data, primaries = stack()
        assert self.choose(data, data - primaries, True).subtraction == "direct"

    def test_a_drifting_gain_is_matched_without_limit(self):
        data, primaries = stack()
        matching = self.choose(data, (data - primaries) * np.linspace(0.4, 1.6, 40)[:, None], True)
        assert (matching.subtraction, matching.filter_length) == ("matched", 0)
        assert matching.max_change == np.inf

    def test_a_late_prediction_gets_a_filter(self):
        data, primaries = stack()
        assert self.choose(data, np.roll(data - primaries, 1, -1), False).filter_length > 0

    def test_multiples_that_are_not_in_the_data_may_change_them_little(self):
        data, primaries = stack()
        assert self.choose(primaries, data - primaries, False).max_change < 0.03

    def test_primaries_that_predict_themselves_are_no_evidence(self):
        _, primaries = stack()
        assert self.choose(primaries, -0.1 * primaries, False).max_change < 0.03
