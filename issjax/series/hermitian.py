"""Functions of the eigenvalues of Hermitian matrices `[matrix, row, column]`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import sequential_vmap

from issjax.arrays import einsum, matmul


def hermitian(matrices: Array) -> Array:
    return (matrices + matrices.conj().mT) / 2


def damped_inverse(matrices: Array, damping: float) -> Array:
    """`(a + d^2) / (a^2 + d^2)` of each eigenvalue a: close to `1 / a`, yet always bounded."""
    identity = jnp.eye(matrices.shape[-1], dtype=matrices.dtype)
    return hermitian((1 + 1j * damping) * _inverse(matrices + 1j * damping * identity))


@jax.custom_jvp
def share_above_one(power: Array) -> Array:
    """`1 - 1 / sqrt(p)` of each eigenvalue p above 1, and 0 of the others."""
    values, vectors = _in_turn(jnp.linalg.eigh, power)
    return matmul(vectors * _share(values)[:, None], vectors.conj().mT)


@share_above_one.defjvp
def _share_above_one_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # JAX's own rule divides by the gaps between eigenvalues, and evanescent waves all share 0.
    values, vectors = _in_turn(jnp.linalg.eigh, primals[0])
    p, other = values[:, :, None], values[:, None]
    close = jnp.abs(p - other) < 1e-3
    chords = (_share(p) - _share(other)) / jnp.where(close, 1, p - other)
    slopes = jnp.where(close, (p > 1) * jnp.maximum(p, 1) ** -1.5 / 2, chords)
    turned = slopes * einsum("fai,fab,fbj->fij", vectors.conj(), tangents[0], vectors)
    return share_above_one(*primals), einsum("fai,fij,fbj->fab", vectors, turned, vectors.conj())


def _share(power: Array) -> Array:
    return 1 - jax.lax.rsqrt(jnp.maximum(power, 1))


@jax.custom_jvp
def _inverse(matrices: Array) -> Array:
    return _in_turn(jnp.linalg.inv, matrices)


@_inverse.defjvp
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    inverse = _inverse(*primals)
    return inverse, -matmul(matmul(inverse, tangents[0]), inverse)


def _in_turn(function: Callable[[Array], Any], matrices: Array) -> Any:
    """Factorise one matrix at a time, under a caller's `vmap` too.

    On a CPU a batched LAPACK call waits for XLA's threads, and as many such calls at once as
    there are threads wait for ever.
    """
    return jax.vmap(sequential_vmap(lambda matrix: function(matrix)))(matrices)
