"""`predict_3d` against modelled primaries."""

from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import issjax
from issjax.modelling import ricker
from issjax.modelling.dipping import patch
from tests.prediction.test_line import misfit
from tests.test_lowering import faults

DT, DX, DY = 0.016, 36.0, 40.0
RECORD = {"dt": DT, "c0": 1500.0, "wavelet": ricker(8, DT)}
SHAPE = 11, 12, 11, 12, 44
MIDDLE = np.s_[4:7, 4:8, 4:7, 4:8]

predict = partial(issjax.predict_3d, dx=DX, dy=DY, epsilon=0.13, **RECORD)


@cache
def recorded():
    """Data and their multiples, over planes that dip opposite ways across the lines."""
    stations = DX * (np.arange(12) - 5.5) + 1j * DY * (np.arange(11) - 5)[:, None]
    planes = [(100, 0, -4), (260, 2, 6)]
    model = patch(planes, [0.5, -0.5], stations.ravel(), samples=SHAPE[-1], **RECORD)
    return model.data.reshape(SHAPE), (model.data - model.primaries).reshape(SHAPE)


@pytest.mark.parametrize(("method", "most"), [("eliminator", 0.43), ("all-orders", 0.34)])
def test_multiples_under_cross_dip_are_predicted(method, most):
    data, multiples = recorded()
    predicted = np.asarray(predict(data, method=method))
    assert misfit(predicted[MIDDLE], multiples[MIDDLE]) < most


def test_the_gradient_of_a_cubic_is_three_times_itself():
    """Euler's rule, which holds because dips do not depend on the data's scale."""
    data, weights = (x[3:7, 3:8, 3:7, 3:8] for x in recorded())

    def loss(x):
        return jnp.sum(predict(x, water_level=0.01, extension=40) * weights) / np.sum(weights**2)

    value, gradient = jax.jit(jax.value_and_grad(loss))(data)
    assert abs(value) > 0.01
    assert float(np.sum(gradient * data)) == pytest.approx(3 * float(value), rel=0.01)


@pytest.mark.parametrize("method", ["eliminator", "all-orders"])
def test_it_lowers_for_accelerators(method):
    assert faults(lambda x: predict(x.reshape(2, 3, 2, 3, -1), method=method)) == []


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((4, 4, 50), {}, "shot y, shot x, receiver y, receiver x, time"),
        ((3, 4, 4, 3, 50), {}, "3 x 4 shots and 4 x 3 receivers"),
        ((1, 4, 1, 4, 50), {}, "two or more stations"),
        ((3, 3, 3, 3, 50), {"dy": 0}, "dy must be positive"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(issjax.InputError, match=message):
        predict(np.ones(shape), **options)
