import numpy as np
import pytest
from scipy.signal import hilbert

from experiments.figures import residual_db
from issjax import modelling
from issjax.fitting import estimate_surface_wavelet
from issjax.fitting.notches import notch_depths
from issjax.fitting.surface import fit_surface
from issjax.preparation import deghost, surface_multiples
from tests.sections import relative

AXES = {"dt": 0.008, "band": (0, 42)}
# Late, and turned in phase, as a marine source is.
WAVELET = np.roll((hilbert(np.pad(modelling.ricker(13, 0.008), 12)) * np.exp(1j)).real, 5)
LAYERS = modelling.Layers([1500, 1800, 1600], [1000, 2000, 1200], [210, 110])


def stack(free_surface):
    times = np.array([0.27, 0.41, 0.74, 0.9]) * np.linspace(1, 1.1, 12)[:, None]
    options = {"dt": 0.008, "samples": 200, "wavelet": WAVELET, "free_surface": free_surface}
    return np.asarray(modelling.trace([0.4, -0.2, 0.25, 0.15], times, **options).data)


def predicted(data, **geometry):
    wavelet = estimate_surface_wavelet(data, **AXES, **geometry)
    return np.asarray(surface_multiples(data, wavelet=wavelet, **AXES, **geometry), float)


@pytest.mark.parametrize("unit", [1e-12, -1e12])
def test_a_stacks_wavelet_is_found_with_its_delay_phase_and_scale(unit):
    data = stack(True)
    assert residual_db(data - predicted(unit * data) / unit, data, stack(False)) < -10


def test_without_surface_multiples_next_to_nothing_is_predicted():
    data = stack(False)
    assert np.abs(predicted(data)).max() < 1e-4 * np.abs(data).max()


def test_a_gathers_wavelet_is_found():
    geometry = {"offsets": np.arange(40.0, 840, 20), "source": "point"}
    data, true = (
        modelling.gather(
            LAYERS, dt=0.008, samples=150, wavelet=WAVELET, free_surface=free, **geometry
        ).data
        for free in (True, False)
    )
    assert residual_db(data - predicted(data[None], c0=1500, **geometry)[0], data, true) < -12


SEA = {"dt": 0.008, "band": (0, 42), "c0": 1500}
TIMES = np.array([0.27, 0.45, 0.77, 0.97]) * np.linspace(1, 1.1, 12)[:, None]


def ghosted(wavelet=WAVELET, **depths):
    record = {"dt": 0.008, "samples": 200, "wavelet": wavelet, "free_surface": True}
    model = modelling.trace([0.4, -0.1, 0.1, 0.1], TIMES, ghosts=True, **record, **depths)
    return np.asarray(model.data)


def test_a_given_wavelet_gets_its_delay_and_corrects_the_depths():
    reported = {"source_depth": 9.5, "receiver_depth": 12.7}
    data = deghost(ghosted(source_depth=9, receiver_depth=12), **SEA, **reported)
    fit = fit_surface(data, wavelet=np.roll(WAVELET, -2), deghosted=True, **SEA, **reported)
    assert not fit.reshaped
    assert 9.5 * 12.7 * fit.depth_factors.prod() == pytest.approx(9 * 12, rel=0.03)
    assert relative(fit.wavelet, np.pad(WAVELET, (len(fit.wavelet) - len(WAVELET)) // 2)) < 0.05


def test_a_given_wavelet_of_the_wrong_scale_and_polarity_is_corrected():
    fit = fit_surface(stack(True), wavelet=-300 * np.roll(WAVELET, 3), **AXES)
    assert fit.reshaped and fit.depth_factors.tolist() == [1, 1]
    assert relative(fit.wavelet, np.pad(WAVELET, (len(fit.wavelet) - len(WAVELET)) // 2)) < 0.08


def test_under_shallow_water_no_delay_lays_the_sea_floors_multiple_on_the_sea_floor():
    wavelet = np.pad(modelling.ricker(13, 0.008), 30)
    times = np.array([0.15, 0.41, 0.74, 0.9]) + np.linspace(0, 0.02, 12)[:, None]
    record = {"dt": 0.008, "samples": 200, "wavelet": wavelet, "free_surface": True}
    data = modelling.trace([0.4, -0.2, 0.25, 0.15], times, **record).data
    fit = fit_surface(data, wavelet=wavelet, **AXES)
    assert fit.found and not fit.reshaped


def test_a_given_wavelet_is_kept_where_there_is_nothing_to_fit_it_on():
    fit = fit_surface(stack(False), wavelet=WAVELET, **AXES)
    assert not fit.found and not fit.reshaped
    assert np.abs(fit.wavelet).max() == pytest.approx(np.abs(WAVELET).max())


@pytest.mark.parametrize("reported", [26.0, 34.0])
def test_a_notch_in_the_band_gives_the_depth_and_one_above_it_changes_nothing(reported):
    data = ghosted(source_depth=7, receiver_depth=30)
    source, receiver = notch_depths(data, source_depth=8, receiver_depth=reported, **SEA)
    assert source == 8 and receiver == pytest.approx(30, rel=0.015)


def test_data_without_a_notch_keep_the_reported_depth():
    assert notch_depths(stack(True), source_depth=0, receiver_depth=30, **SEA) == (0, 30)
