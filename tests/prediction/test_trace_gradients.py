"""Derivatives of prediction followed by subtraction, against finite differences."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.series.methods import METHODS

DT = 0.008
WAVELET = modelling.ricker(18, DT)


@pytest.fixture(scope="module")
def inputs():
    earth = [0.4, -0.35, 0.3], [0.064, 0.136, 0.248]
    trace = np.asarray(modelling.trace(*earth, dt=DT, samples=48, wavelet=WAVELET).data, float)
    data = trace + 1e-3 * np.random.default_rng(0).normal(size=48)
    return {"data": data, "epsilon": 0.057, "wavelet": WAVELET, "sigma": 0.02}


def predict(method, data, epsilon, wavelet):
    options = {"dt": DT, "max_epsilon": 0.07, "iterations": 3}
    return issjax.predict_1d(data, method=method, epsilon=epsilon, wavelet=wavelet, **options)


def energy_left(data, multiples, sigma):
    options = {"filter_length": 2 * DT, "window": None, "tolerance": 1e-12, "solver": "irls"}
    return jnp.sum(issjax.subtract(data, multiples, dt=DT, sigma=sigma, **options).primaries ** 2)


# The two stages are compiled apart, so that five methods share one subtraction.
subtraction = jax.jit(energy_left)


def loss(method, inputs):
    multiples = predict(method, inputs["data"], inputs["epsilon"], inputs["wavelet"])
    return subtraction(inputs["data"], multiples, inputs["sigma"])


@pytest.mark.parametrize("method", METHODS)
def test_gradients_match_differences_and_are_finite_on_dead_traces(method, inputs):
    rng = np.random.default_rng(1)
    with jax.enable_x64(True):
        inputs = jax.tree.map(lambda x: jnp.asarray(x, np.float64), inputs)
        evaluate = jax.value_and_grad(partial(loss, method))
        _, gradient = evaluate(inputs)
        for name, value in inputs.items():
            step = 1e-6 * np.abs(value).max() * rng.normal(size=value.shape)
            ahead, behind = (evaluate(inputs | {name: value + x})[0] for x in (step, -step))
            slope = float(np.sum(gradient[name] * step))
            assert slope == pytest.approx(float(ahead - behind) / 2, rel=2e-3, abs=0), name
        for live in (np.zeros(48), np.arange(48) > 12):
            _, gradient = evaluate(inputs | {"data": inputs["data"] * live})
            assert all(np.isfinite(x).all() for x in gradient.values())


def test_jvp_in_single_precision_matches_differences_in_any_units(inputs):
    @jax.jit
    def run(unit, x):
        def pipeline(x):
            data, wavelet = unit * inputs["data"] * (1 + x), unit * WAVELET * (1 - x)
            multiples = predict("all-orders", data, inputs["epsilon"] * (1 + x), wavelet)
            return jnp.sum((multiples / unit) ** 2)

        return jax.jvp(pipeline, (x,), (1.0,))

    difference = float(run(1.0, 1e-3)[0] - run(1.0, -1e-3)[0]) / 2e-3
    for unit in (1e-12, 1.0, 1e12):
        assert float(run(unit, 0.0)[1]) == pytest.approx(difference, rel=5e-3)
