"""The three-slot depth integral as the papers write it: slow, and the oracle for the kernel."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact

from issjax.arrays import irfft
from issjax.series.masks import Mask


def plain_triple(
    a: Inexact[Array, " time"], g: Inexact[Array, " time"], c: Inexact[Array, " time"], mask: Mask
) -> Inexact[Array, " time"]:
    """Sum `a[i] g[j] c[k]` into sample `i - j + k`, for i and k deeper than generator j.

    With `E_i = exp(-i w t_i)`::

        T(w) = sum_j g_j conj(E_j) [sum_i m(j, i - j) a_i E_i] [sum_k m(j, k - j) c_k E_k]

    Each bracket is a masked reverse cumulative sum. Time and memory are quadratic.
    """
    n, last = len(a), mask.reach.last
    size = 2 * n  # so that no sum wraps round the end of the trace
    real = not any(map(jnp.iscomplexobj, (a, g, c)))
    turns = np.outer(np.arange(n), np.arange(n + 1 if real else size)) % size / size
    phases = jnp.asarray(np.exp(-2j * np.pi * turns), jnp.result_type(a, g, c, 1j))
    generator = jnp.arange(n)[:, None]

    def deeper(x: Array) -> Array:
        terms = jnp.pad(x[:, None] * phases, ((0, last), (0, 0)))
        total = jax.lax.cumsum(terms, reverse=True)[last:]
        for lag in range(mask.reach.first, last):
            total += mask(generator, lag) * terms[lag : lag + n]
        return total

    spectrum = jnp.sum(g[:, None] * phases.conj() * deeper(a) * deeper(c), axis=0)
    return (irfft if real else jnp.fft.ifft)(spectrum, size)[:n]
