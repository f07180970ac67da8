"""Checks that need two devices. `test_in_programs` runs them in a process of their own."""

from contextlib import nullcontext

import jax
import numpy as np
from jax.sharding import NamedSharding
from jax.sharding import PartitionSpec as P

import issjax
from tests.test_lowering import OPERATORS, SERIES

MESH = jax.make_mesh((2,), ("x",))
DATA = 0.05 * np.random.default_rng(0).normal(size=(4, 6, 64)).astype("f4")


def flow(data, epsilon):
    multiples = issjax.predict_1d(data, **SERIES | {"epsilon": epsilon, "max_epsilon": 0.1})
    return issjax.subtract(data, multiples, dt=SERIES["dt"], filter_length=0).multiples


def placed(*spec):
    return jax.device_put(DATA, NamedSharding(MESH, P(*spec)))


def same_results_and_slopes():
    def judged(job):
        def energy(data, epsilon):
            multiples = job(data, epsilon)
            return (multiples**2).sum(), multiples

        return jax.jit(jax.grad(energy, 1, has_aux=True))

    slope, multiples = judged(flow)(DATA, 0.08)
    mapped = jax.shard_map(flow, in_specs=(P("x"), P()), out_specs=P("x"))
    for job in (flow, mapped):
        with jax.set_mesh(MESH):
            results = judged(job)(placed("x"), 0.08)
        np.testing.assert_allclose(results[0], slope, rtol=0.01)
        np.testing.assert_allclose(results[1], multiples, atol=0.01 * abs(multiples).max())


def no_samples_move_between_devices():
    compiled = jax.jit(flow).lower(placed("x"), 0.08).compile()
    assert "all-gather" not in compiled.as_text()
    assert compiled.output_shardings.shard_shape(DATA.shape) == (2, 6, 64)


def any_axis_may_be_split():
    for spec in [(None, "x"), (None, None, "x")]:
        for context in (jax.set_mesh, nullcontext):
            with context(MESH):
                jax.jit(flow).trace(placed(*spec), 0.08)


def operators_trace():
    rows = NamedSharding(MESH, P("x"))
    names = "b3", "1d all-orders", "2d eliminator", "2d all-orders", "plane-wave", "surface 1.5d"
    with jax.set_mesh(MESH):
        for operator in map(OPERATORS.get, names):
            jax.eval_shape(operator, jax.ShapeDtypeStruct((6, 6, 64), "f4", sharding=rows))
            mapped = jax.shard_map(operator, in_specs=P("x"), out_specs=P("x"))
            jax.eval_shape(mapped, jax.ShapeDtypeStruct((12, 6, 64), "f4", sharding=rows))


if __name__ == "__main__":
    same_results_and_slopes()
    no_samples_move_between_devices()
    any_axis_may_be_split()
    operators_trace()
