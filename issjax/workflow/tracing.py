"""What changes when `demultiple` is called under `jax.jit`, `jax.vmap` or `jax.grad`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp

from issjax.errors import InputError
from issjax.parameters import Parameters
from issjax.parameters.kinds import is_traced

WAIVED = "band", "max_change", "generators", "max_slowness", "sigma", "level"
"""Chosen from the data to save time or as a guard. The core has a traceable default for each."""
TRACER_ERRORS = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


def following(traces: Any, parameters: Parameters) -> Any:
    """`traces`, traced if any of `parameters` is, since the pipeline follows its data.

    Inside `jit` they are traced in any case, as all that is computed from them would be.
    """
    if is_traced(always := jnp.ones((), bool)):
        traces = jnp.where(always, traces, 0)
    for value in jax.tree.leaves([x for x in parameters.given().values() if is_traced(x)]):
        if is_traced(value):
            traces = jnp.where(True, traces, value.ravel()[0].astype(jnp.result_type(traces)))
    return traces


def with_usual_choices(parameters: Parameters) -> Parameters:
    """`parameters`, with the choices made that need no look at the samples."""
    if parameters.wavelet is not None:
        parameters = parameters.filled(method="series" if parameters.order else "all-orders")
    if parameters.mode == "1.5d":
        parameters = parameters.filled(source="point", domain="plane-wave")
    return parameters


@contextmanager
def explaining_tracers(arguments: Mapping[str, Any]) -> Iterator[None]:
    """Turn JAX's complaint of a traced value into one that names the caller's `arguments`."""
    try:
        yield
    except TRACER_ERRORS as error:
        traced = ", ".join(name for name, value in arguments.items() if is_traced(value))
        raise InputError(
            f"a step of this job needs plain numbers, and was given traced {traced or 'values'}; "
            "do the preparation outside jit, vmap and grad, or pass these as NumPy arrays"
        ) from error
