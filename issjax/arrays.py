"""Argument checks and array habits shared by the numerical core."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.counting import ceil_div, round_up
from issjax.errors import InputError
from issjax.hardware import batch_scale, resident
from issjax.sharding import gathered, split_by_rows

VECTOR_LENGTH = 16
"""Single-precision numbers in a CPU's widest register."""

# GPUs and TPUs multiply with fewer bits unless told otherwise, and no CPU run shows it.
einsum = partial(jnp.einsum, precision=jax.lax.Precision.HIGHEST)
matmul = partial(jnp.matmul, precision=jax.lax.Precision.HIGHEST)


def is_concrete(value: Any) -> bool:
    """Whether the numbers in `value` can be read now, rather than being traced."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def as_traces(values: Any, name: str, axes: tuple[str, ...] = ("time",)) -> Array:
    """`values` as real floats that end in `axes`, refusing what cannot be seismic traces."""
    array = jnp.asarray(values)
    if array.ndim < len(axes) or array.size == 0:
        raise InputError(
            f"{name} has shape {array.shape}; give a non-empty array [..., {', '.join(axes)}]"
        )
    if jnp.iscomplexobj(array):
        raise InputError(f"{name} is complex; give real samples in time")
    array = array if array.dtype == jnp.float64 else array.astype(jnp.float32)
    require_finite(name, array)
    return split_by_rows(array, len(axes))


def require_finite(name: str, values: Any) -> None:
    """Refuse NaN and infinity. Traced values pass, and so do those that must stay on a device."""
    if resident.get() and isinstance(values, jax.Array):
        return
    if is_concrete(values) and not (finite := np.isfinite(values)).all():
        first = [int(i) for i in np.unravel_index(finite.argmin(), finite.shape)]
        raise InputError(
            f"{name} holds {finite.size - finite.sum()} NaN or infinite samples, "
            f"the first at index {first}; set them to zero"
        )


def as_wavelet(values: Any) -> Array:
    """`values` as one trace of odd length, not all zeros, whose middle sample is time zero."""
    wavelet = as_traces(values, "wavelet")
    if wavelet.ndim != 1 or len(wavelet) % 2 == 0:
        raise InputError(
            f"the wavelet has shape {wavelet.shape}; give one trace of odd length, "
            "whose middle sample is time zero"
        )
    if is_concrete(values) and not np.any(np.asarray(values)):
        raise InputError("the wavelet is all zeros; give its true amplitude")
    return wavelet


def require_positive(name: str, value: Any, unit: str = "") -> None:
    """Refuse a value that is not positive and finite throughout. Traced values pass."""
    if is_concrete(value):
        values = np.asarray(value, float)
        bad = values[~(np.isfinite(values) & (values > 0))]
        if bad.size:
            raise InputError(f"{name} must be positive and finite, not {bad[0]:g} {unit}".strip())


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def peak(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """Largest magnitude, or 1 where all is zero: a unit to divide by and later restore.

    It carries no gradient, which is exact wherever the result does not depend on the unit.
    """
    largest = jnp.max(jnp.abs(jax.lax.stop_gradient(values)), axis, keepdims=axis is not None)
    return jnp.where(largest > 0, largest, 1)


def ratio(top: Array, bottom: Array) -> Array:
    """`top / bottom`, and zero with a finite gradient where `bottom` vanishes."""
    usable = jnp.abs(bottom) > 1e-18  # the gradient squares it, and float32 ends at 1e-38
    return jnp.where(usable, top / jnp.where(usable, bottom, 1), 0)


def power_of(spectrum: Array) -> Array:
    """Squared magnitude. Unlike `abs`, it has a gradient at zero."""
    return spectrum.real**2 + spectrum.imag**2


def ramp(x: Any) -> Array:
    """A smooth step: 0 up to x = 0, and 1 from x = 1.

    It is within 0.01 of a raised cosine, which XLA would evaluate anew in every product.
    """
    x = jnp.clip(x, 0.0, 1.0)
    return x * x * (3 - 2 * x)


def hats(at: np.ndarray, knots: Any) -> np.ndarray:
    """[knot, point] weights that interpolate linearly from `knots` to the points `at`."""
    return np.array([np.interp(at, knots, row) for row in np.eye(len(knots))])


def resize(values: Array, length: int, axis: int = -1, start: int = 0) -> Array:
    """`length` samples along `axis` from `start`, with zeros beyond either end."""
    edges = [(0, 0, 0)] * values.ndim
    edges[axis] = (-start, start + length - values.shape[axis], 0)
    return jax.lax.pad(values, jnp.zeros((), values.dtype), edges)


def running_sum(values: Array) -> Array:
    """`cumsum` of a row, by two small matrix products, which a CPU does several times sooner."""
    width = round_up(math.isqrt(len(values)) + 1, VECTOR_LENGTH)
    count = ceil_div(len(values), width)
    rows = resize(values, count * width).reshape(count, width)
    within = matmul(rows, np.tri(width, dtype=values.dtype).T)
    before = matmul(within[:, -1], np.tri(count, k=-1, dtype=values.dtype).T)
    return (within + before[:, None]).ravel()[: len(values)]


def irfft(spectrum: Any, n: int | None = None, axis: int = -1) -> Array:
    """`jnp.fft.irfft`, after making the bins at 0 Hz and at Nyquist real.

    A CPU ignores their imaginary parts, but cuFFT's result is undefined unless they are zero.
    """
    spectrum = jnp.moveaxis(jnp.asarray(spectrum), axis, -1)
    if jnp.iscomplexobj(spectrum):
        bins = np.arange(spectrum.shape[-1])
        is_complex = (bins > 0) & (2 * bins != (2 * bins[-1] if n is None else n))
        imaginary = spectrum.imag * is_complex.astype(spectrum.real.dtype)
        spectrum = jax.lax.complex(spectrum.real, imaginary)
    return jnp.moveaxis(jnp.fft.irfft(spectrum, n), -1, axis)


def map_rows(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function` of one row after another. A gradient computes each again, and so keeps one."""
    if len(jax.tree.leaves(arrays)[0]) > 1:
        function = jax.checkpoint(function, prevent_cse=False)
    return jax.lax.map(lambda row: function(*row), arrays)


def map_batches(function: Callable[..., Any], *arrays: Any, size: int) -> Any:
    """`vmap` over the first axis, at most `size` rows at a time, to stay within a CPU's cache.

    An accelerator takes more, unless one row fills a batch and so may be of any size.
    A gradient computes each batch again, so that its memory too is that of one batch.
    """
    arrays = gathered(arrays)
    count = len(jax.tree.leaves(arrays)[0])
    steps = ceil_div(count, size * batch_scale() if size > 1 else 1)
    if steps == 1:
        return jax.vmap(function)(*arrays)
    size = ceil_div(count, steps)

    def split(x: Array) -> Array:
        # Padding rather than a remainder step, which would compile `function` twice.
        edges = [(0, steps * size - count)] + [(0, 0)] * (x.ndim - 1)
        return jnp.pad(x, edges, mode="edge").reshape(steps, size, *x.shape[1:])

    results = map_rows(jax.vmap(function), *jax.tree.map(split, arrays))
    return jax.tree.map(lambda x: x.reshape(steps * size, *x.shape[2:])[:count], results)
