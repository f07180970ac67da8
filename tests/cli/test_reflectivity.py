import numpy as np

import issjax as library
from issjax import modelling
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, WAVELET, relative, stack


def synthetic():
    """The first trace of `stack`, with each reflector alone."""
    times = np.array([0.2, 0.40, 0.76, 1.0])[:, None]
    coefficients = np.array([0.4, -0.35, 0.3, -0.2])[:, None]
    alone = modelling.trace(coefficients, times, dt=DT, samples=SAMPLES, wavelet=WAVELET)
    return 1e3 * np.asarray(alone.data).sum(0)


def test_a_given_wavelet_restores_every_reflector_and_a_weak_one_is_reported(issjax, known):
    write_segy("in.sgy", stack()[0], DT)
    assert not issjax(f"reflectivity in.sgy out.sgy {known()}").err
    assert relative(read_back("out.sgy")[0][0], synthetic()) < 0.04
    assert "degraded on 40 traces" in issjax(f"reflectivity in.sgy out.sgy {known(400)}").err
    assert relative(read_back("out.sgy")[0][0], synthetic()) < relative(stack()[0][0], synthetic())


def test_without_a_wavelet_one_is_fitted():
    data = stack()[0]
    result = library.reflectivity(data, dt=DT)
    assert relative(result[0], synthetic()) < 0.3 * relative(data[0], synthetic())
