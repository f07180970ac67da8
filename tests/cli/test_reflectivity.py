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
    assert "times its amplitude" in issjax(f"reflectivity in.sgy out.sgy {known(400)}").err
    assert relative(read_back("out.sgy")[0][0], synthetic()) < 0.04


def test_stored_parameters_that_are_too_weak_degrade_gently_and_say_so(issjax, known):
    data = stack()[0]
    write_segy("in.sgy", data, DT)
    write_segy("loud.sgy", 2.5 * data, DT)
    issjax(f"reflectivity in.sgy out.sgy {known()} --save-parameters run.toml")
    assert (
        "degraded on 40 traces" in issjax("reflectivity loud.sgy out.sgy --parameters run.toml").err
    )
    result = read_back("out.sgy")[0][0] / 2.5
    assert relative(result, synthetic()) < relative(data[0], synthetic())


def test_without_a_wavelet_one_is_fitted():
    data = stack()[0]
    result = library.reflectivity(data, dt=DT)
    assert relative(result[0], synthetic()) < 0.3 * relative(data[0], synthetic())
