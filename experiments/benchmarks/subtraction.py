"""Nonstationary matching, and the cost of gradients through prediction and subtraction."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import issjax
from experiments.benchmarks.timing import seconds
from experiments.figures import table
from issjax import modelling

DT = 0.004


def main() -> None:
    wavelet = modelling.ricker(25, DT)
    times = np.array([0.2, 0.34, 0.53, 0.66, 0.91]) + np.outer(np.linspace(0, 0.02, 121), range(5))
    coefficients = [0.35, -0.3, 0.25, -0.3, 0.2]
    model = modelling.trace(coefficients, times, dt=DT, samples=475, wavelet=wavelet)
    subtract = partial(issjax.subtract, dt=DT, filter_length=0.024, window=(6, 0.12))
    predict = partial(issjax.predict_1d, dt=DT, max_epsilon=0.08)

    prediction = predict(model.data, epsilon=0.05, wavelet=wavelet)
    solvers = [jax.jit(partial(subtract, solver=x)) for x in ("lbfgs", "irls")]
    times_taken = [f"{seconds(x, model.data, prediction):.3f} s" for x in solvers]
    table("solvers", ("L-BFGS", "reweighting"), [times_taken])

    def loss(data: Array, epsilon: Array, wavelet: Array, sigma: Array, method: str) -> Array:
        multiples = predict(data, epsilon=epsilon, wavelet=wavelet, band=(0, 80), method=method)
        return jnp.sum((subtract(data, multiples, sigma=sigma).primaries - model.primaries) ** 2)

    def row(method: str) -> tuple[str, ...]:
        function, at = partial(loss, method=method), (model.data, 0.05, wavelet, 0.002)
        forward = seconds(jax.jit(function), *at)
        gradient = seconds(jax.jit(jax.value_and_grad(function, (0, 1, 2, 3))), *at)
        return f"`{method}`", f"{forward:.2f} s", f"{gradient / forward:.1f}"

    columns = "method", "forward", "the gradient, in forward passes"
    table("gradients", columns, map(row, ("attenuator", "eliminator", "all-orders")))
