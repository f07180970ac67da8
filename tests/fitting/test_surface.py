import numpy as np
import pytest
from scipy.signal import hilbert

from experiments.figures import residual_db
from issjax import modelling
from issjax.fitting import estimate_surface_wavelet
from issjax.preparation import surface_multiples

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
