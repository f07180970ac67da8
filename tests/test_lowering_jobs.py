"""The one call, and the operators that need an earth or a medium, lower for GPUs and TPUs too."""

from functools import partial

import jax
import pytest

import issjax
from issjax import matching, modelling
from tests.test_lowering import DT, LAYERS, OFFSETS, RECORD, SERIES, faults, gather, line

MEDIUM = [0, 300], [1500, 1900]
GIVEN = SERIES | {"water_level": 0.01, "subtraction": "matched", "filter_length": 0}
GIVEN |= {"window": (4, 0.2), "gain": 1.0, "q": 90.0}


def job(data, **named):
    return issjax.demultiple(data, **GIVEN, **named).primaries


def patch(method):
    predict = partial(issjax.predict_3d, dx=20.0, dy=20.0, c0=1500, method=method, **SERIES)
    return lambda x: predict(x.reshape(2, 3, 2, 3, -1))


def elastic(x):
    layers = jax.tree.map(lambda values: values * x.mean(), LAYERS)
    return modelling.elastic_gather(layers, [0, 900, 800], OFFSETS, like=LAYERS, **RECORD).data


OPERATORS = {
    "3d attenuator": patch("attenuator"),
    "3d all-orders": patch("all-orders"),
    "gather with a reference": partial(gather, domain="pseudo-depth", reference=MEDIUM),
    "line with a reference": partial(line, reference=MEDIUM),
    "one call on a stack": lambda x: job(x[0]),
    "one call on a cube": job,
    "one call on gathers": partial(job, offsets=OFFSETS, c0=1500),
    "one call on a line": partial(job, dx=20.0, c0=1500, aperture=100),
    "scales": lambda x: matching.typical_scales(x, x**2),
    "own norm": lambda x: issjax.subtract(x, x**2, dt=DT, norm=abs, live=x**2).primaries,
    "elastic gather": elastic,
}


@pytest.mark.filterwarnings("ignore::issjax.SamplingWarning")
@pytest.mark.parametrize("name", OPERATORS)
def test_no_callback_no_float64_and_full_precision(name):
    assert faults(OPERATORS[name]) == []
