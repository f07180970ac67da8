"""A phase that turns along the gather, and a primary that hides the strongest multiple."""

import jax
import numpy as np
import pytest

from issjax import subtract
from tests.matching.sections import DT, NOISE, TRACES, event, multiples_with

MULTIPLES = multiples_with()
PRIMARIES = event(0.1) + 0.3 * event(0.452, 0.002) + NOISE
MULTIPLES = MULTIPLES + 0.1 * event(0.3, 0.001) + 0.1 * event(0.56, -0.001)
PHASE = np.linspace(-0.2, 1.2, TRACES)[:, None]
PREDICTION = multiples_with(PHASE) + 0.1 * (event(0.3, 0.001, PHASE) + event(0.56, -0.001, PHASE))
BEST = {"norm": "cauchy", "quadrature": True, "drift": True}
OPTIONS = {"dt": DT, "filter_length": 0, "window": (6, 0.4), "sigma": 2e-3, "solver": "irls"}


def left_db(**options):
    result = subtract(PRIMARIES + MULTIPLES, PREDICTION, **OPTIONS, **options)
    np.testing.assert_allclose(result.filters.apply(PREDICTION), result.multiples, atol=1e-6)
    return 10 * np.log10(np.sum((result.multiples - MULTIPLES) ** 2) / np.sum(MULTIPLES**2))


def test_the_three_together_follow_the_phase_and_keep_the_primary():
    # Both solvers reach the same minimum, of -25.8 dB. Without any one of the three it is -18.
    assert left_db(**BEST) < -25


@pytest.mark.parametrize("without", [{"norm": "hybrid"}, {"quadrature": False}, {"drift": False}])
def test_each_is_needed(without):
    assert left_db(**BEST | without) > -22


def test_the_gradient_agrees_with_differences():
    change = event(0.3, 0.001)

    @jax.jit
    @jax.value_and_grad
    def energy(size):
        data = PRIMARIES + MULTIPLES + size * change
        return (
            subtract(data, PREDICTION, **OPTIONS | {"sigma": 0.02}, **BEST).multiples ** 2
        ).sum()

    differences = (energy(2e-3)[0] - energy(-2e-3)[0]) / 4e-3
    assert float(energy(0.0)[1]) == pytest.approx(float(differences), rel=0.03)
