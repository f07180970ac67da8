import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax.transforms.band import Band

BAND = Band.of(0.002, 300, 8.0, 80.0, 0.05, 0.1)


def pulse(time):
    return np.exp(-(((time - 0.3) / 0.03) ** 2)) * np.cos(2 * np.pi * 30 * time)


@given(st.floats(-9, 0), st.integers(1, 5000), st.floats(0.01, 0.5), st.floats(0, 50))
def test_coarse_axis_holds_the_band_and_the_record(exponent, samples, cycles, overhang):
    dt = 10**exponent
    band = Band.of(dt, samples, 0.0, cycles / dt, overhang * dt, 0.0)
    assert dt * (1 - 1e-9) <= band.step <= dt * 0.5 / cycles * (1 + 1e-9)
    assert (band.coarse_samples + 1e-5) * band.step >= (samples + overhang) * dt
    assert band.coarse_samples <= band.coarse_size


def test_resampling_keeps_times_and_sums_and_comes_back():
    @jax.jit
    def there_and_back(trace):
        coarse = BAND.coarse_traces(BAND.spectrum(trace))
        return coarse, BAND.traces(BAND.coarse_spectrum(coarse))

    trace = pulse(BAND.dt * np.arange(300))
    coarse, back = there_and_back(trace)
    expected = pulse(BAND.step * np.arange(BAND.coarse_samples)) * BAND.step / BAND.dt
    assert BAND.coarse_samples < 120
    np.testing.assert_allclose(coarse, expected, atol=1e-4)
    np.testing.assert_allclose(back, trace, atol=1e-4)


def test_window_is_flat_inside_the_band_and_zero_outside():
    f, window = BAND.frequencies, BAND.window()
    assert not window[(f <= 8) | (f >= 80)].any()
    assert window[(f >= 16) & (f <= 69)] == pytest.approx(1)
    full = Band.of(0.002, 300, 0.0, 250.0, 0.0, 0.0)
    assert full.is_full
    assert full.window() == pytest.approx(1)


def test_curves_are_read_at_the_coarse_times_and_level_off():
    curve = jax.jit(BAND.coarse_curve)(BAND.dt * np.arange(300.0))
    expected = np.minimum(BAND.step * np.arange(BAND.coarse_samples), 0.598)
    np.testing.assert_allclose(curve, expected, atol=1e-6)
