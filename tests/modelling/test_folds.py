"""Shots over curved horizons, against mirrored sources and against rays."""

import numpy as np
import pytest

from issjax import InputError, modelling
from issjax.modelling.curved import CurvedEarth, shot_records
from tests.sections import relative

DT, DX, SPEED, SAMPLES, STATIONS = 0.008, 20.0, 2000.0, 110, 128
WAVELET = np.asarray(modelling.ricker(13, DT), float)
VELOCITY = np.full(SAMPLES, SPEED * DT / DX)


def test_the_flank_of_a_fold_reflects_as_dipping_planes_do():
    planes, coefficients = [(200, -3), (400, 8)], np.array([0.4, -0.35])
    x = DX * (np.arange(STATIONS) - STATIONS // 2)
    # Straight within 800 m of the middle, and bending back beyond to close the period.
    across = np.interp(x, [-1280, -800, 800, 1280], [0, -800, 800, 0])
    depths = np.array([depth + np.tan(np.radians(dip)) * across for depth, dip in planes])
    earth = CurvedEarth(coefficients, 2 * depths / SPEED / DT, VELOCITY)
    records = shot_records(earth, WAVELET, np.array([3]))[:, STATIONS // 2, 0]

    record = {"c0": SPEED, "dt": DT, "samples": 4 * SAMPLES, "wavelet": WAVELET}
    exact = modelling.line(planes, coefficients, [-3 * DX], [3 * DX], **record)
    shaping = np.sqrt(16j * np.pi**2 * np.fft.rfftfreq(4 * SAMPLES))
    traces = np.fft.rfft(np.array([exact.data, exact.primaries])[:, 0, 0])
    data, primaries = np.fft.irfft(traces * shaping)[:, :SAMPLES]
    # Fading out steep rays gives the shallow plane, only a wavelength down, a small precursor.
    assert relative(records[1], primaries) < 0.1
    assert relative(records[1, 35:], primaries[35:]) < 0.03
    assert relative(records[0] - records[1], data - primaries) < 0.03


def test_a_stacked_sea_floor_has_its_coefficient_and_migration_leaves_it_flat():
    near = {"stack_offsets": (0, 160), "dip": 0, "horizons": 1, "noise": 0.1}
    earth = modelling.folded(96, dt=DT, samples=200, wavelet=WAVELET, **near)
    for section in earth.stack, earth.image:
        assert (section.primaries.argmax(1) == 36).all()
        np.testing.assert_allclose(section.primaries.max(1), 0.3, rtol=0.05)
        assert np.abs(section.multiples).max() < 1e-5
        assert section.noise.std() == pytest.approx(0.1 * section.primaries.std(), rel=0.2)


@pytest.mark.parametrize(
    "wrong", [{"dip": 45}, {"horizons": 0}, {"stack_offsets": (900, 100)}, {"bin_size": 1}]
)
def test_earths_that_cannot_be_modelled_are_refused(wrong):
    with pytest.raises(InputError):
        modelling.folded(16, dt=DT, samples=64, wavelet=WAVELET, **wrong)
