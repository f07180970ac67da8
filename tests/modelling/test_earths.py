"""Wavelets and layers."""

import jax
import numpy as np
import pytest

from issjax import InputError
from issjax.modelling import Layers, ormsby, ricker

DT = 0.002
FREQUENCIES = np.fft.rfftfreq(5000, DT)


def amplitudes(wavelet):
    spectrum = np.abs(np.fft.rfft(wavelet, 5000))
    return spectrum / spectrum.max()


def test_ricker_peaks_at_its_frequency():
    assert FREQUENCIES[amplitudes(ricker(25, DT)).argmax()] == pytest.approx(25)


@pytest.mark.parametrize("corners", [(5, 10, 40, 60), (0, 0, 50, 70), (0, 20, 20, 90)])
def test_ormsby_is_a_zero_phase_trapezium(corners):
    wavelet = ormsby(corners, DT)
    trapezium = np.interp(FREQUENCIES, corners, [0, 1, 1, 0])
    assert np.abs(amplitudes(wavelet) - trapezium).max() < 0.08
    assert wavelet[len(wavelet) // 2] == 1
    np.testing.assert_allclose(wavelet, wavelet[::-1], atol=1e-12)


def test_layers_are_differentiable():
    slope = jax.grad(lambda x: x.times[-1])(Layers([1500, 2000, 2500], [1, 2, 3], [300, 100]))
    np.testing.assert_allclose(slope.thicknesses, [2 / 1500, 2 / 2000], rtol=1e-6)


def test_blocking_keeps_travel_time_in_either_order_and_across_gaps():
    depths = np.linspace(0, 1000, 2001)
    velocities, densities = 1500 + depths, 2000 + depths / 2
    velocities[300:310], densities[700:900] = np.nan, -999.25
    layers = Layers.from_log(depths[::-1], velocities[::-1], densities[::-1], thickness=100)
    interfaces = np.arange(100, 1000, 100)
    np.testing.assert_allclose(layers.times, 2 * np.log(1 + interfaces / 1500), rtol=1e-5)
    np.testing.assert_allclose(layers.densities, 2025 + 50 * np.arange(10))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ricker(0, DT), "peak must be positive"),
        (lambda: ricker(25, 4), "Nyquist"),
        (lambda: ricker(25, 1e-12), "over the limit"),
        (lambda: ormsby((10, 5, 40, 60), DT), "four rising"),
        (lambda: Layers([1, 2], [1, 2], [1, 2]).times, "no thickness for the last"),
        (lambda: Layers([1, -2], [1, 2], [1]).times, "velocities must be positive"),
        (lambda: Layers.from_log([0, 1], [2000, 2000], thickness=5), "make 0 layers"),
        (lambda: Layers.from_log([0, 1], [2000], thickness=5), "one of each"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
