"""The series' depth integrals at one wavenumber, in a reference medium that varies with depth.

Depths no longer add as times do, so there is no convolution: every frequency has its own sums.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.errors import InputError
from issjax.series.methods import Convergence
from issjax.series.trace import TraceIntegrals
from issjax.series.zigzag import sum_deeper, zigzag_at_frequency
from issjax.transforms.migration import Migration


@dataclass(frozen=True)
class MigratedIntegrals:
    """`methods.Integrals` that take and give spectra. A generator may also be a trace in depth."""

    migration: Migration
    in_depth: TraceIntegrals
    """The mask and the generators' limits, which act on depth as ever."""

    def triple(self, a: Array, g: Array, c: Array) -> Array:
        first = sum_deeper(self._upward(a), self.in_depth.mask)
        last = first if c is a else sum_deeper(self._upward(c), self.in_depth.mask)
        return jnp.sum(first * self._downward(g) * last, 0)

    def either_side(self, a: Array, g: Array, c: Array) -> Array:
        return 2 * self.triple(a, g, c)

    def zigzag(self, b: Array, order: int) -> Array:
        return zigzag_at_frequency(self._upward(b), self._downward(b), self.in_depth.mask, order)

    def full_strength(self, b: Array) -> Array:
        return self.in_depth.full_strength(self.migration.image(b))

    def summed(self, b: Array, iterations: int) -> tuple[Array, Convergence]:
        raise InputError(
            "all-orders in pseudo-depth needs a constant reference; use the plane-wave domain, "
            "whose events are in their true order whatever the velocity"
        )

    def _upward(self, spectrum: Array) -> Array:
        subevents = self.in_depth.gates.on_subevents(self.migration.image(spectrum))
        return subevents[:, None] * self.migration.delay

    def _downward(self, g: Array) -> Array:
        trace = self.migration.image(g) if jnp.iscomplexobj(g) else g
        depths = np.arange(len(trace))
        allowed = (depths >= self.in_depth.top) & (depths < self.in_depth.bottom)
        return (
            self.in_depth.gates.on_generators(trace * allowed)[:, None]
            * self.migration.delay.conj()
        )
