"""The stopwatch, and the machine's own speed to hold the times against."""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """One call's result and seconds, with any compilation."""
    start = time.perf_counter()
    result = jax.block_until_ready(function(*arguments))
    return result, time.perf_counter() - start


def seconds(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    """The quickest of some calls, after one that compiles."""
    timed(function, *arguments)
    return min(timed(function, *arguments)[1] for _ in range(repeats))


def matrix_product_rate() -> float:
    """Floating-point operations a second, now: a shared machine's speed drifts."""
    matrix = jax.random.uniform(jax.random.key(0), (2048, 2048))
    return 2 * 2048**3 / seconds(jax.jit(jnp.matmul), matrix, matrix)
