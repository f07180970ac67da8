import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from issjax import subtract
from issjax.matching import multiple_probability
from tests.matching.sections import DATA, DT, OPTIONS, PREDICTION


def test_both_modes_agree_with_finite_differences():
    rng = np.random.default_rng(0)
    point = DATA[:4, 90:], PREDICTION[:4, 90:], np.float64(0.02), np.float64(0.3)
    probe = rng.normal(size=point[0].shape)

    def loss(data, prediction, sigma, damping):
        options = {"solver": "irls", "tolerance": 1e-11, "max_iterations": 1000} | OPTIONS
        result = subtract(data, prediction, sigma=sigma, damping=damping, **options)
        return (result.primaries * probe).sum()

    @jax.jit
    def evaluate(point, direction):
        value, forward = jax.linearize(loss, *point)
        return value, forward(*direction), jax.linear_transpose(forward, *point)(1.0)

    with jax.enable_x64():
        for moved in range(4):
            direction = [(k == moved) * x * rng.normal(size=x.shape) for k, x in enumerate(point)]
            _, forward, reverse = evaluate(list(point), direction)
            above, below = (
                evaluate([x + h * v for x, v in zip(point, direction, strict=True)], direction)[0]
                for h in (1e-4, -1e-4)
            )
            slope = float(above - below) / 2e-4
            assert float(forward) == pytest.approx(slope, rel=1e-3)
            assert np.vdot(reverse[moved], direction[moved]) == pytest.approx(slope, rel=1e-3)


def energy(data, prediction, **options):
    result = subtract(data, prediction, **OPTIONS, **options)
    return jnp.sum((result.primaries / jax.lax.stop_gradient(jnp.abs(data).max() + 1e-18)) ** 2)


def test_gradients_are_finite_and_free_of_units_under_vmap():
    muted = DATA[:4].copy()
    muted[1], muted[:, :60] = 0, 0
    guess = PREDICTION[:4]
    data = np.stack([muted, 1e12 * muted, 1e-12 * muted, 0 * muted, muted])
    predictions = np.stack([guess, 1e-12 * guess, 1e12 * guess, guess, 0 * guess])
    gradient = jax.grad(lambda d, m: energy(d, m, solver="irls"), (0, 1))
    by_data, by_prediction = np.array(jax.jit(jax.vmap(gradient))(data, predictions))
    assert np.isfinite([by_data, by_prediction]).all()
    for slopes, units in [(by_data, [1e12, 1e-12]), (by_prediction, [1e-12, 1e12])]:
        for slope, unit in zip(slopes[1:], units, strict=False):
            np.testing.assert_allclose(slope * unit, slopes[0], atol=0.01 * np.abs(slopes[0]).max())


def test_lowers_for_accelerators_in_full_single_precision():
    def everything(data, prediction):
        slope = jax.grad(energy, (0, 1))(data, prediction)
        return slope, multiple_probability(data, prediction, dt=DT)

    array = jax.ShapeDtypeStruct(DATA.shape, jnp.float32)
    exported = jax.export.export(jax.jit(everything), platforms=["cuda", "tpu"])(array, array)
    text = exported.mlir_module()
    assert "callback" not in text
    assert not re.search(r"[<x]f64", text)
    contractions = re.findall(r"stablehlo\.(?:dot|convolution).*", text)
    assert contractions
    assert all("HIGHEST" in line for line in contractions)
