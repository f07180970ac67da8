"""What lines and patches leave out, against a literal sum over waves and the whole prediction."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from issjax import predict_2d
from issjax.modelling import line, ricker
from issjax.prediction import grid
from issjax.prediction.line_cost import line_cost
from issjax.prediction.negligible import STEPS, tops
from issjax.transforms.band import Band
from issjax.transforms.grid import FLATTEST, grazing_fade

DT, SHARE = 0.008, 1e-3
BAND = Band.of(DT, 200, 0.0, 60.0, 0.0, 0.2)


def share_lost(wavelet, axes, top, sine):
    """Wavenumbers are written as the frequencies above which they propagate."""
    along = np.linspace(-top, top, 301)
    wavenumbers = np.linalg.norm(np.meshgrid(*[along] * axes), axis=0).ravel()
    frequencies = np.linspace(0, top, 81)[1:]
    times = DT * np.arange(len(wavelet))
    power = np.abs(np.exp(2j * np.pi * np.outer(frequencies, times)) @ wavelet) ** 2
    energy = grazing_fade(wavenumbers / frequencies[:, None]) ** 4
    lost = energy[:, wavenumbers > sine * top].sum(1) / energy.sum(1)
    return lost @ power / power.sum()


@given(st.floats(8, 30), st.sampled_from([1, 2]))
def test_the_fewest_wavenumbers_are_kept_that_lose_no_more_than_the_share(hertz, axes):
    wavelet = np.asarray(ricker(hertz, DT), float)
    top, sine = tops(wavelet, BAND, axes, SHARE)
    assert share_lost(wavelet, axes, top, sine) < 1.1 * SHARE
    assert share_lost(wavelet, axes, top, sine - 1 / STEPS) > 0.9 * SHARE


def test_without_a_wavelet_nothing_is_known_to_be_negligible():
    assert tops(None, BAND, 1, SHARE) == (BAND.high, FLATTEST)


def test_a_line_costs_far_less_and_is_predicted_alike(monkeypatch):
    medium = {"dt": DT, "c0": 1500.0, "wavelet": ricker(12, DT)}
    data = line([(110, 0), (260, 3)], [0.4, -0.4], 20.0 * np.arange(36), samples=100, **medium).data
    options = {"dx": 20.0, "epsilon": 0.1, "method": "attenuator", **medium}

    def predicted():
        return np.asarray(predict_2d(data, **options)), line_cost(data.shape, **options).flops

    fewer, flops = predicted()
    monkeypatch.setattr(grid, "tops", lambda *known: (tops(*known).frequency, FLATTEST))
    whole, whole_flops = predicted()
    assert flops < 0.7 * whole_flops
    assert np.sum((fewer - whole) ** 2) < 2 * grid.LINE.unpredicted * np.sum(whole**2)
