"""The depth integrals of a line or patch, whose traces are `[time, shot wave, receiver wave]`.

At one frequency each slab of pseudo-depth reflects with a matrix `B_z`. With `S_z` the masked
sum of those below it, `b3 = sum_z S_z B_z^H S_z` (Weglein and others, 1997).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import resize
from issjax.counting import ceil_div, round_up
from issjax.series.masks import Mask, Reach
from issjax.series.matrices import Parts, Waves, product, widened
from issjax.series.matrix_all_orders import March, all_orders
from issjax.series.matrix_eliminator import full_strength
from issjax.series.methods import Convergence
from issjax.series.pseudo_depth import Phases, in_slabs, migrate, reflections, slab_phases
from issjax.series.zigzag import zigzag_at_frequency


class FullStrength(NamedTuple):
    """Stands for the F of `b`, which differs with frequency and is too large to hold whole."""

    b: Array


def slab_thickness(reach: Reach) -> int:
    """Depth samples that share one matrix: a little under half of epsilon."""
    return 3 * reach.stride // 2


@dataclass(frozen=True)
class MatrixIntegrals:
    """`methods.Integrals` for a line whose generators lie from depth sample `top` to `bottom`."""

    mask: Mask
    waves: Waves
    shots: Array
    """The data that `summed` corrects. If they keep a short wavelet, so does its result."""
    top: int
    bottom: int
    compensate: bool = False
    """Whether `summed` also undoes the primaries' transmission losses."""

    def triple(self, a: Array, g: Array | FullStrength, c: Array) -> Array:
        def at_frequency(first: Parts, middle: Parts, last: Parts) -> Parts:
            if isinstance(g, FullStrength):
                middle = full_strength(middle, self._events(middle))
            deeper = self._deeper(first)
            return self._chain(deeper, middle, deeper if c is a else self._deeper(last))

        generators = g.b if isinstance(g, FullStrength) else g
        return self._over_frequencies(at_frequency, [a, generators, c])

    def either_side(self, a: Array, g: Array, c: Array) -> Array:
        def at_frequency(first: Parts, middle: Parts, last: Parts) -> Parts:
            first, last = self._deeper(first), self._deeper(last)
            return self._chain(first, middle, last).plus(self._chain(last, middle, first))

        return self._over_frequencies(at_frequency, [a, g, c])

    def zigzag(self, b: Array, order: int) -> Array:
        def chain(x: Array, y: Array) -> Array:
            return product("zab,zbc->zac", Parts.of(x), Parts.of(y)).joined()

        def at_frequency(slabs: Parts) -> Parts:
            upward = slabs.joined()
            allowed = np.isin(np.arange(len(upward)), self._generators(len(upward)))
            downward = upward.conj().mT * allowed[:, None, None]
            return Parts.of(zigzag_at_frequency(upward, downward, self._slab_mask, order, chain))

        return self._over_frequencies(at_frequency, [b], records=(order + 1) // 2)

    def full_strength(self, b: Array) -> FullStrength:
        return FullStrength(b)

    def summed(self, b: Array, iterations: int) -> tuple[Array, Convergence]:
        shots, deep = self.shots, b
        if self.top > 0:
            shots, deep = self._between(shots, self.top, len(b)), self._between(b, self.top, len(b))
        shallow = deep if self.bottom >= len(b) else self._between(b, self.top, self.bottom)
        march = March(self.waves, self.mask.reach, iterations, self.compensate)
        return all_orders(shots, deep, shallow, self.mask, march)

    def _over_frequencies(
        self, function: Callable[..., Parts], lines: list[Array], records: int = 2
    ) -> Array:
        """Traces from `function`, which takes the slabs of each of `lines` at one frequency.

        Its events may arrive as late as `records` times the record's length.
        """
        waves, like, thickness = self.waves, lines[0], self._thickness
        # The same array often stands in several places, and is migrated once.
        distinct = {id(x): x for x in lines}
        images = {key: migrate(x, waves) for key, x in distinct.items()}

        def on_one_device(size: int, omega: Array, slabs: dict[int, list[Array]]) -> Parts:
            def at_frequency(phases: Phases) -> Parts:
                matrices = {key: reflections(x, phases) for key, x in slabs.items()}
                return function(*(matrices[id(x)] for x in lines))

            phases = slab_phases(omega, waves, size, len(like), thickness)
            return jax.lax.map(jax.checkpoint(at_frequency), phases)

        total = jnp.zeros_like(like)
        for group in waves.classes(records * len(like)):
            size, count = group.size, len(group.indices)
            omega = resize(jnp.asarray(group.omega, like.dtype), round_up(count, waves.devices))
            slabs = {key: in_slabs(x[:, :size, :size], thickness) for key, x in images.items()}
            spectra = waves.shared(partial(on_one_device, size), omega, slabs).at(np.s_[:count])
            total += widened(group.traces(spectra, len(like)), like.shape)
        return total

    def _between(self, b: Array, top: int, bottom: int) -> Array:
        """The reflections of `b` from depth sample `top` to `bottom`."""
        kept = np.s_[ceil_div(top, self._thickness) : ceil_div(bottom, self._thickness)]
        return self._over_frequencies(lambda x: x.each(lambda part: part[kept].sum(0)), [b])

    @property
    def _thickness(self) -> int:
        return slab_thickness(self.mask.reach)

    @property
    def _slab_mask(self) -> Mask:
        """The mask with slabs for samples."""
        step, reach = self._thickness, self.mask.reach
        epsilon, taper = self.mask.epsilon[::step] / step, self.mask.taper[::step] / step
        return Mask(epsilon, taper, Reach(max(reach.first // step, 1), reach.last // step + 2, 1))

    def _generators(self, slabs: int) -> np.ndarray:
        """The slabs that may reflect downward and still send a multiple into the record."""
        first = ceil_div(self.top, self._thickness)
        stop = ceil_div(self.bottom, self._thickness)
        return np.arange(first, min(stop, slabs - 2 * self._slab_mask.reach.first + 1))

    def _deeper(self, slabs: Parts) -> Parts:
        """`S_z` for each generator."""
        count = len(slabs.real)
        j = self._generators(count)[:, None]
        return slabs.mixed(self._slab_mask(j, np.arange(count) - j).astype(slabs.real.dtype))

    def _chain(self, first: Parts, middle: Parts, last: Parts) -> Parts:
        """`sum_z first_z middle_z^H last_z`, the sum being part of the second product."""
        top = ceil_div(self.top, self._thickness)
        middle = middle.at(np.s_[top : top + len(first.real)])
        turned = product("zak,zbk->zab", first, middle, True)
        n = turned.real.shape[-1]
        side_by_side = turned.each(lambda part: part.swapaxes(0, 1).reshape(n, -1))
        stacked = last.each(lambda part: part.reshape(-1, n))
        return product("ab,bc->ac", side_by_side, stacked)

    def _events(self, slabs: Parts) -> Parts:
        """Each slab with those that lie within epsilon of it."""
        j = np.arange(len(slabs.real))
        near = 1 - self._slab_mask(j[:, None], np.abs(j - j[:, None]))
        return slabs.mixed(near.astype(slabs.real.dtype))
