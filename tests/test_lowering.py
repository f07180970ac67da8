"""Every public operator lowers for GPUs and TPUs. Nothing here runs on one."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import issjax
from issjax import matching, modelling, preparation
from issjax.series.methods import METHODS

DT = 0.008
WAVELET = np.asarray(modelling.ricker(13, DT))
OFFSETS = 20.0 * np.arange(6)
SERIES = {"dt": DT, "epsilon": 0.08, "wavelet": WAVELET}
GHOSTS = {"dt": DT, "c0": 1500, "source_depth": 6, "receiver_depth": 8}
SPREADS = {"1d": {}, "1.5d": {"offsets": OFFSETS, "source": "point"}, "2d": {"dx": 20.0}}
RECORD = {"dt": DT, "samples": 64, "wavelet": WAVELET}
LAYERS = modelling.Layers([1500, 1800, 1600], [1000, 2000, 1200], [100, 100])

gather = partial(issjax.predict_15d, offsets=OFFSETS, c0=1500, **SERIES)
line = partial(issjax.predict_2d, dx=20.0, c0=1500, **SERIES)


def flow(data):
    multiples = issjax.predict_1d(data, **SERIES | {"epsilon": data.mean(), "max_epsilon": 0.1})
    return issjax.subtract(data, multiples, dt=DT, window=(2, 0.1)).primaries


OPERATORS = {
    "b3": lambda x: issjax.b3(x + 1j * x, 3),
    **{f"1d {m}": partial(issjax.predict_1d, method=m, **SERIES) for m in METHODS},
    **{f"2d {m}": partial(line, method=m) for m in METHODS},
    "image": partial(
        issjax.predict_image,
        velocity=1800,
        stack_offsets=(0, 500),
        bin_size=(20, 25),
        migrated=False,
        method="all-orders",
        **SERIES,
    ),
    "plane-wave": partial(gather, source="point", method="all-orders"),
    "pseudo-depth": partial(gather, domain="pseudo-depth", method="eliminator"),
    "reflectivity": partial(issjax.reflectivity, dt=DT, wavelet=WAVELET, gain=1.0, q=80.0),
    "gather's reflectivity": partial(
        issjax.reflectivity, dt=DT, wavelet=WAVELET, offsets=OFFSETS, c0=1500
    ),
    "compensated": partial(line, method="all-orders", compensate=True),
    "transmission": lambda x: issjax.predict_transmission(x, x, **SERIES),
    "irls": lambda x: issjax.subtract(x, [x**2, x**3], dt=DT, solver="irls").primaries,
    "flow": flow,
    "gradient": jax.grad(lambda x: matching.hybrid_norm(flow(x), 0.1).sum()),
    "probability": lambda x: matching.multiple_probability(x, x**2, dt=DT),
    "mute": partial(preparation.top_mute, dt=DT, time=0.1),
    "deconvolution": partial(preparation.spiking_deconvolution, dt=DT, length=0.08),
    "band-pass": partial(preparation.bandpass, dt=DT, corners=(3, 6, 30, 40)),
    **{f"deghost {k}": partial(preparation.deghost, **GHOSTS, **v) for k, v in SPREADS.items()},
    **{
        f"surface {k}": partial(preparation.surface_multiples, wavelet=WAVELET, **GHOSTS, **v)
        for k, v in SPREADS.items()
    },
    "trace": lambda x: modelling.trace(x[0, 0, :2], [0.1, 0.2], **RECORD).data,
    "transmitted": lambda x: modelling.transmission(x[0, 0, :2], [0.1, 0.2], **RECORD).data,
    "gather": lambda x: (
        modelling.gather(
            jax.tree.map(lambda v: v * x.mean(), LAYERS), OFFSETS, like=LAYERS, **RECORD
        ).data
    ),
}


def faults(function):
    exported = jax.export.export(jax.jit(function), platforms=["cuda", "tpu"])
    text = exported(jax.ShapeDtypeStruct((6, 6, 64), jnp.float32)).mlir_module()
    rows = text.splitlines()
    products = [x for x in rows if re.search(r"stablehlo\.(dot_general|dot|convolution)\b", x)]
    found = {
        "host callback": re.search(r"custom_call @\S*callback", text),
        "float64": re.search(r"[x<]f64>", text),
        "default precision": any("HIGHEST" not in x for x in products),
    }
    return [name for name, present in found.items() if present]


@pytest.mark.parametrize("name", OPERATORS)
def test_no_callback_no_float64_and_full_precision(name):
    assert faults(OPERATORS[name]) == []


def test_a_careless_product_would_be_noticed():
    assert faults(lambda x: x[0] @ x[0].T) == ["default precision"]
