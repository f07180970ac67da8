import jax
import numpy as np
import pytest

from issjax.modelling import ricker
from issjax.transforms.band import Band
from issjax.transforms.wavelet import (
    LOWEST_WATER_LEVEL,
    Deconvolution,
    highest_frequency,
    noise_water_level,
    wavelet_spectrum,
)

DT = 0.004
WAVELET = ricker(25, DT)


@pytest.mark.parametrize("size", [4, 32])
def test_spectrum_has_time_zero_in_the_middle_even_when_the_wavelet_is_longer(size):
    wavelet = np.random.default_rng(0).normal(size=11)
    phases = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(size), np.arange(-5, 6)))
    spectrum = jax.jit(wavelet_spectrum, static_argnums=1)(wavelet, size)
    np.testing.assert_allclose(spectrum, phases @ wavelet, atol=1e-5)


def test_highest_frequency_is_where_a_ricker_has_died():
    # f^2 exp(1 - f^2) falls to 0.002 at 3.08 times the peak frequency.
    assert 77 <= highest_frequency(WAVELET, DT) <= 77 + 125 / 32
    assert highest_frequency(np.ones(1), DT) == pytest.approx(125)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_water_level_is_the_ratio_of_noise_to_signal(unit):
    rng = np.random.default_rng(0)
    clean = np.array([np.convolve(r, WAVELET, "same") for r in rng.normal(size=(8, 1000))])
    noise = 0.05 * np.abs(np.fft.rfft(WAVELET, 1000)).max() * rng.normal(size=clean.shape)
    gathers = unit * np.array([clean, clean + noise, 0 * clean])
    levels = jax.jit(noise_water_level)(gathers, unit * WAVELET)
    np.testing.assert_allclose(levels, [LOWEST_WATER_LEVEL, 0.05, LOWEST_WATER_LEVEL], rtol=0.1)


def test_deconvolution_leaves_a_zero_phase_pulse_of_the_stated_energy():
    band = Band.of(DT, 200, 0.0, 80.0, 0.0, 0.0)
    wavelet = 7 * np.convolve(WAVELET, [0, 0, 0, 1, -0.5])
    filters = jax.jit(Deconvolution.of, static_argnums=1)(wavelet, band, 0.1)
    amplitude = np.abs(np.fft.rfft(wavelet, band.size))
    amplitude = amplitude[: len(band.frequencies)] / amplitude.max()
    left = band.window() * amplitude**4 / (amplitude**4 + 0.1**4)
    np.testing.assert_allclose(filters.inverse * filters.wavelet, left, atol=1e-4)
    np.testing.assert_allclose(filters.energy, np.sum(np.fft.irfft(left) ** 2), rtol=1e-4)
