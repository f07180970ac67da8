"""What the fit starts from, and the part of the record that it reads."""

import numpy as np
import pytest

from issjax import modelling
from issjax.fitting.starts import Observed

DT = 0.008
WAVELET = modelling.ormsby((3, 7, 27, 36), DT)


def observed(coefficients, **options):
    return Observed(
        modelling.section(coefficients, dt=DT, wavelet=WAVELET).data, DT, 0.0, {}, **options
    )


def thin_beds(seed):
    return modelling.fine_layers(8, dt=DT, samples=240, seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_epsilon_is_shortened_among_thin_beds_alone(seed):
    few = np.zeros((8, 240))
    few[:, np.array([40, 85, 140]) + seed] = 0.3, -0.3, 0.2
    for coefficients, expected in (few, 1), (thin_beds(seed), 0.5):
        traces = observed(coefficients, epsilon_lengths=1.5)
        model = traces.starts[0].model
        ratio = traces.for_thin_beds(model).epsilon / model.epsilon
        assert ratio == pytest.approx(expected, abs=0.1)


def test_deep_water_is_not_fitted_and_the_rest_keeps_its_times():
    deep = observed(np.pad(thin_beds(0), ((0, 0), (400, 0))))
    part = deep.shortened(20)
    assert len(part.times) < 240 and part.times[part.onset] == pytest.approx(3.5, abs=0.15)
    np.testing.assert_array_equal(part.traces, deep.traces[:, np.rint(part.times / DT).astype(int)])


@pytest.mark.parametrize("seed", range(3))
def test_no_term_puts_a_step_into_the_wavelets_spectrum(seed):
    """A step rings through the whole wavelet."""
    traces = observed(thin_beds(seed))
    model = traces.starts[0].model
    middle = np.abs(model.frequencies - traces.early_spectrum.centre) < 2
    for term in traces.terms(model):
        if term.unknown == "spectrum":
            colour = term.changes["colour"][middle]
            assert np.abs(np.diff(colour)).max() <= 0.25 * np.abs(colour).max()
