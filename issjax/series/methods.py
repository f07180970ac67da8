"""The five methods, each written once over whatever depth integrals a domain supplies."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax.numpy as jnp
from jax import Array

from issjax.errors import InputError

METHODS = ("attenuator", "series", "higher-order", "eliminator", "all-orders")
TERMS = ("pip", "ppi")
"""The two terms that "higher-order" adds to the attenuator, each alone."""
REFLECTIVITY = "reflectivity"
"""No part of the series: what `issjax.reflectivity` asks of traces and plane waves."""


@dataclass(frozen=True)
class Method:
    name: str
    order: int
    """Last term of "series"."""
    iterations: int
    """Iterations of "all-orders": for each solve, or to make a trace passive before peeling."""


class Convergence(NamedTuple):
    """How far to trust the summed series. Both are zero for the other methods."""

    change: Array
    """Relative change that the last iteration made: to the prediction, or to a peeled trace."""
    clipped: Array
    """Share of the data's energy cut away because no earth reflects more than it receives."""
    overload: Array | None = None
    """Only when peeling for the reflectivity: the factor by which the trace was lowered first."""

    @classmethod
    def exact(cls) -> "Convergence":
        return cls(jnp.zeros((), jnp.float32), jnp.zeros((), jnp.float32))


@runtime_checkable
class Integrals(Protocol):
    """A domain's operators on deconvolved data, with its mask and generator limits built in."""

    def triple(self, a: Array, g: Any, c: Array) -> Array:
        """`T(a, g, c)`: deeper, shallower, deeper."""

    def either_side(self, a: Array, g: Array, c: Array) -> Array:
        """`T(a, g, c) + T(c, g, a)`."""

    def zigzag(self, b: Array, order: int) -> Array:
        """`b3 + b5 + ...` up to `order`."""

    def full_strength(self, b: Array) -> Any:
        """Zou and Weglein's F: the generators, rid of the transmission losses `b3` adds.

        They may come in any form that `triple` takes as `g`.
        """

    def summed(self, b: Array, iterations: int) -> tuple[Array, Convergence]:
        """The series to all orders."""


def correction(method: Method, b: Array, integrals: Integrals) -> tuple[Array, Convergence]:
    """What `method` adds to the deconvolved data `b`: the multiples, with their sign reversed."""
    if method.name == REFLECTIVITY:
        raise InputError("a line cannot be peeled; use all-orders with compensate=True")
    if method.name == "all-orders":
        return integrals.summed(b, method.iterations)
    return _finite_sum(method, b, integrals), Convergence.exact()


def _finite_sum(method: Method, b: Array, integrals: Integrals) -> Array:
    if method.name == "eliminator":
        return integrals.triple(b, integrals.full_strength(b), b)
    if method.name == "series" and method.order > 3:
        return integrals.zigzag(b, method.order)
    b3 = integrals.triple(b, b, b)
    match method.name:
        case "pip":
            return integrals.triple(b, b3, b)
        case "ppi":
            return integrals.either_side(b3, b, b)
        case "higher-order":
            return b3 + integrals.triple(b, b3, b) + integrals.either_side(b3, b, b)
    return b3
