import numpy as np
import pytest

from issjax import modelling
from issjax.fitting.generators import generator_shares
from tests.sections import DT, SAMPLES, WAVELET


def test_each_generator_gets_the_energy_of_its_own_multiples():
    """Two traces, each with one bed that rings: the first from 0.2 s, the second from 0.6 s."""
    earths = [[0.3, -0.3], [0.25, -0.3]], [[0.2, 0.45], [0.6, 0.9]]
    model = modelling.trace(*earths, dt=DT, samples=SAMPLES, wavelet=np.gradient(WAVELET))
    data = np.asarray(model.data)
    multiples = data - np.asarray(model.primaries)
    times = DT * np.arange(SAMPLES)
    for gain in (np.ones(SAMPLES), times):
        shares = generator_shares(data, multiples, gain * multiples, DT, 0.1)
        energies = np.sum((gain * multiples) ** 2, 1)
        found = [shares[np.abs(times - top) < 0.09].sum() for top in (0.2, 0.6)]
        assert found == pytest.approx(energies / energies.sum(), abs=0.06)
