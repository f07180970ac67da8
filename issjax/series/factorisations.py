"""What a line needs of its matrices beyond their products.

Matrices are factorised one at a time, under a caller's `vmap` too. On a CPU a batched LAPACK
call waits for XLA's threads, and as many such calls at once as there are threads wait for ever.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import sequential_vmap

from issjax.arrays import einsum, matmul
from issjax.series.matrices import Parts, product
from issjax.sharding import varying_like

NEWTON_REACH = 0.2
"""Largest error of a guessed inverse, as a Frobenius norm, that one step mends."""


@jax.custom_jvp
def inverse_near(matrix: Parts, guess: Parts) -> Parts:
    """The inverse by one Newton step from `guess`, or by factorising if the guess is poor.

    Products are the faster, and an error left by one call is squared by the next.
    """
    near = product("ab,bc->ac", matrix, guess)
    error = Parts(jnp.eye(len(near.real), dtype=near.real.dtype) - near.real, -near.imag)
    return _mended(matrix, guess, error)


@sequential_vmap
def _mended(matrix: Parts, guess: Parts, error: Parts) -> Parts:
    return jax.lax.cond(
        jnp.sum(error.real**2 + error.imag**2) < NEWTON_REACH**2,
        lambda: guess.plus(product("ab,bc->ac", guess, error)),
        lambda: Parts.of(jnp.linalg.inv(matrix.joined())),
    )


@inverse_near.defjvp
def _inverse_near_jvp(primals: tuple, tangents: tuple) -> tuple[Parts, Parts]:
    inverse = inverse_near(*primals)
    change = product("ab,bc->ac", product("ab,bc->ac", inverse, tangents[0]), inverse)
    return inverse, change.scaled(-1)


@jax.custom_jvp
def share_above_one(power: Array) -> Array:
    """`1 - 1 / sqrt(p)` of each eigenvalue p above 1, and 0 of the others; `power` is Hermitian."""
    values, vectors = _eigh(power)
    return matmul(vectors * _share(values), vectors.conj().T)


@share_above_one.defjvp
def _share_above_one_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    # JAX's own rule divides by the gaps between eigenvalues, and evanescent waves all share 0.
    values, vectors = _eigh(*primals)
    p, other = values[:, None], values
    close = jnp.abs(p - other) < 1e-3
    chords = (_share(p) - _share(other)) / jnp.where(close, 1, p - other)
    slopes = jnp.where(close, (p > 1) * jnp.maximum(p, 1) ** -1.5 / 2, chords)
    turned = slopes * einsum("ai,ab,bj->ij", vectors.conj(), tangents[0], vectors)
    return share_above_one(*primals), einsum("ai,ij,bj->ab", vectors, turned, vectors.conj())


@sequential_vmap
def _eigh(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors; or zeros, if no eigenvalue reaches 1.

    That is usual, and Cholesky's factor of `1 - matrix`, which exists only then, is far cheaper.
    """
    identity = jnp.eye(len(matrix), dtype=matrix.dtype)
    factor = jax.lax.linalg.cholesky(identity - matrix, symmetrize_input=False)
    return jax.lax.cond(
        jnp.isfinite(factor[-1, -1].real),
        lambda: varying_like((jnp.zeros(len(matrix), matrix.real.dtype), identity), matrix),
        lambda: tuple(jnp.linalg.eigh(matrix, symmetrize_input=False)),
    )


def _share(power: Array) -> Array:
    return 1 - jax.lax.rsqrt(jnp.maximum(power, 1))
