import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.optimize import minimize
from scipy.special import huber

from issjax import InputError, subtract
from issjax.matching import typical_scales
from tests.matching.sections import DATA, DT, MULTIPLES, OPTIONS, PREDICTION
from tests.matching.test_solvers import GUESS, STATIONARY, TRACE, columns

WEIGHTS = np.random.default_rng(0).uniform(0, 1, TRACE.shape) ** 4


def quartic(r):
    return r**2 + r**4


@pytest.mark.parametrize(
    ("norm", "cost"),
    [
        ("hybrid", lambda r: np.hypot(1, r)),
        (optax.huber_loss, lambda r: huber(1, r)),
        (quartic, quartic),  # on which reweighting alone diverges
    ],
)
def test_the_weighted_objective_is_minimised(norm, cost):
    sigma, level, damping = 0.02, 0.01, 0.5

    def objective(taps):
        misfit = np.average(cost((TRACE - columns(GUESS) @ taps) / sigma), weights=WEIGHTS)
        return misfit + cost(damping * level * np.linalg.norm(taps) / sigma)

    best = minimize(objective, np.ones(3), method="Nelder-Mead", tol=1e-9).x
    scales = {"sigma": sigma, "level": level, "damping": damping}
    result = subtract(TRACE, GUESS, norm=norm, live=1e-25 * WEIGHTS, **scales, **STATIONARY)
    np.testing.assert_allclose(result.multiples, columns(GUESS) @ best, atol=3e-4)


def test_traces_of_small_weight_do_not_steer_but_are_still_cleaned():
    is_bad = (np.arange(len(DATA)) % 4 != 0)[:, None]
    data = np.where(is_bad, -DATA, DATA)
    result = subtract(data, MULTIPLES, live=np.where(is_bad, 1e-3, 1), **OPTIONS)
    np.testing.assert_allclose(result.multiples, MULTIPLES, atol=0.01)


def test_scales_are_weighted_means():
    scales = typical_scales(TRACE, GUESS, live=WEIGHTS)
    assert scales.sigma == pytest.approx(0.1 * np.average(abs(TRACE), weights=WEIGHTS), rel=1e-5)
    assert scales.level[0] == pytest.approx(np.average(abs(GUESS), weights=WEIGHTS), rel=1e-5)


def test_the_slope_in_the_weights_agrees_with_differences():
    @jax.jit
    @jax.value_and_grad
    def energy(power):
        options = STATIONARY | {"solver": "irls", "norm": optax.log_cosh, "tolerance": 1e-6}
        return (subtract(TRACE, GUESS, live=WEIGHTS**power, **options).multiples ** 2).sum()

    difference = (energy(0.55)[0] - energy(0.45)[0]) / 0.1
    assert float(energy(0.5)[1]) == pytest.approx(float(difference), rel=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"live": -0.5}, "live holds -0.5"),
        ({"live": np.nan}, "live holds nan"),
        ({"norm": jnp.exp}, "even and rises"),
        ({"norm": lambda r: -(r**2)}, "even and rises"),
    ],
)
def test_bad_weights_and_norms_are_named(change, words):
    with pytest.raises(InputError, match=words):
        subtract(DATA, PREDICTION, dt=DT, **change)


def test_a_norm_that_holds_a_traced_value_says_so():
    with pytest.raises(InputError, match="trace sigma instead"):
        jax.grad(lambda p: subtract(TRACE, GUESS, dt=DT, norm=lambda r: abs(r) ** p))(1.5)
