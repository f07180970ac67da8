"""The multiples of a stack: trace by trace, or under dip for the whole image."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import einsum, map_batches, matmul, peak, ramp
from issjax.prediction.fallback import fitted_where
from issjax.prediction.horizons import Horizons
from issjax.prediction.image_dip import dipping_multiples
from issjax.prediction.result import Prediction
from issjax.prediction.settings import Settings
from issjax.prediction.trace import SAMPLES_AT_ONCE
from issjax.series.masks import Mask
from issjax.series.methods import Convergence, Method, correction
from issjax.series.trace import TraceIntegrals
from issjax.series.zigzag import zigzag
from issjax.transforms.band import Band
from issjax.transforms.image_edges import filled, made_periodic
from issjax.transforms.stacked_wavelet import StackedWavelet, passband
from issjax.transforms.stacking import Fan, Stacking
from issjax.transforms.time_migration import TimeMigration

FADED_CYCLES = 4
"""Of the highest frequency, over which the record's end is faded: deconvolution rings on a cut."""
PASSES = 2
"""Of "all-orders". Each takes the last one's multiples out of the stack."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Imaging:
    """What turns a stack's traces into an image. A pytree."""

    bin_size: Any
    """Metres along each lateral axis."""
    max_dip: Any
    migrated: bool = field(metadata={"static": True})


@jax.jit
def predict_stack(
    data: Array, settings: Settings, stacking: Stacking, imaging: Imaging | None
) -> Prediction:
    """`data` are [..., time], with the image's lateral axes last among the others."""
    band = settings.band
    fan = stacking.fan(band.step, band.coarse_samples)
    fan = Fan(*(table.astype(data.dtype) for table in fan))
    source = jnp.asarray([1.0] if settings.wavelet is None else settings.wavelet, data.dtype)
    unit, water_level = peak(source), jnp.asarray(settings.water_level, data.dtype)
    model = _Model(settings, fan, StackedWavelet.of(source / unit, fan, band, water_level))
    stack = _on_coarse_axis(data / unit, band)
    epsilon, taper = (
        jnp.broadcast_to(curve, (*data.shape[:-1], curve.shape[-1])).astype(data.dtype)
        for curve in (settings.epsilon, settings.taper)
    )
    horizons = jax.tree.map(lambda x: jnp.broadcast_to(x, data.shape[:-1]), settings.horizons)
    if imaging is None:
        multiples, status = model.flat(stack, epsilon, taper, horizons, settings.method, PASSES)
    else:
        predict = partial(model.dipping, stacking, imaging)
        multiples, status = _each(predict, len(imaging.bin_size), stack, epsilon, taper, horizons)
    prediction = Prediction.judged(unit * band.traces(band.coarse_spectrum(multiples)), status)
    safe = fitted_where(~prediction.converged, prediction.multiples, data)
    return replace(prediction, multiples=safe)


def _each(function: Callable[..., Any], axes: int, *arrays: Any) -> Any:
    """`function` of one item at a time, an item being the last `axes` before time."""
    batch = arrays[0].shape[: -axes - 1]
    items = jax.tree.map(lambda x: x.reshape(-1, *x.shape[len(batch) :]), arrays)
    results = jax.lax.map(lambda item: function(*item), items)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), results)


def _on_coarse_axis(data: Array, band: Band) -> Array:
    fade = ramp(np.arange(band.samples, 0, -1) * band.dt * band.high / FADED_CYCLES)
    spectrum = band.spectrum(data * fade.astype(data.dtype))
    return band.coarse_traces(spectrum * passband(band).astype(data.dtype))


@dataclass(frozen=True)
class _Model:
    """What all the traces of a stack share. Stacks and multiples are on the coarse axis."""

    settings: Settings
    fan: Fan
    wavelet: StackedWavelet

    def flat(
        self,
        stack: Array,
        epsilon: Array,
        taper: Array,
        horizons: Horizons,
        method: Method,
        passes: int,
    ) -> tuple[Array, Convergence]:
        """The multiples of each trace, taken for the stack over a flat earth."""
        batch = stack.shape[:-1]
        rows = (x.reshape(-1, x.shape[-1]) for x in (stack, epsilon, taper))
        times = jax.tree.map(jnp.ravel, horizons)
        size = SAMPLES_AT_ONCE // self.fan.weights.size
        passes = passes if method.name == "all-orders" else 1
        results = map_batches(partial(self._flat_trace, method, passes), *rows, times, size=size)
        return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), results)

    def _flat_trace(
        self,
        method: Method,
        passes: int,
        trace: Array,
        epsilon: Array,
        taper: Array,
        horizons: Horizons,
    ) -> tuple[Array, Convergence]:
        """Stacking has delayed the multiples, and the series needs them as each plane wave has.

        So each pass takes the stacked ones out, and gives every plane wave its own.
        """
        mask, wavelet = self.settings.mask(epsilon, taper), self.wavelet

        def predict(multiples: Array, _: None) -> tuple[Array, Convergence]:
            stacked = einsum("pi,pit->t", multiples, wavelet.stack)
            primaries = einsum("t,pti->pi", matmul(trace - stacked, wavelet.inverse), wavelet.place)
            one_wave = partial(self._plane_wave, method, mask, horizons)
            return jax.vmap(one_wave)(primaries, multiples, self.fan.intercepts)

        none = jnp.zeros_like(self.fan.weights)
        multiples, history = jax.lax.scan(predict, none, length=passes)
        status = jax.tree.map(lambda x: x[-1].mean(), history)
        return einsum("pi,pit->t", multiples, wavelet.stack), status

    def _plane_wave(
        self,
        method: Method,
        mask: Mask,
        horizons: Horizons,
        primaries: Array,
        multiples: Array,
        intercepts: Array,
    ) -> tuple[Array, Convergence]:
        band = self.settings.band
        times = band.step * jnp.arange(band.coarse_samples, dtype=primaries.dtype)

        def placed(curve: Array) -> Array:
            return curve if len(curve) == 1 else jnp.interp(times, intercepts, curve)

        mask = replace(mask, epsilon=placed(mask.epsilon), taper=placed(mask.taper))
        integrals = TraceIntegrals(mask, self.wavelet.energy, 0, band.coarse_samples)
        if self.settings.generators == (0, band.coarse_samples) and not self.settings.has_horizons:
            added, status = correction(method, primaries + multiples, integrals)
            return -added, status
        # Peeling cannot leave generators out, so the multiples are built from the primaries.
        downward, upward = map(placed, self._gates(horizons, primaries))
        g, sign, order = _terms(method, primaries, integrals.full_strength)
        return sign * zigzag(upward * primaries, downward * g, mask, order), Convergence.exact()

    def _gates(self, horizons: Horizons, like: Array) -> tuple[Array, Array]:
        """Weights `[..., time]` on the generators, and on the subevents."""
        top, bottom = self.settings.generators
        samples = np.arange(self.settings.band.coarse_samples)
        between = jnp.asarray((top <= samples) & (samples < bottom), like.dtype)
        gates = horizons.gates(self.settings.band, like.dtype)
        return gates.on_generators(between), gates.on_subevents(jnp.ones(1, like.dtype))

    def dipping(
        self,
        stacking: Stacking,
        imaging: Imaging,
        stack: Array,
        epsilon: Array,
        taper: Array,
        horizons: Horizons,
    ) -> tuple[Array, Convergence]:
        """The multiples of one section or cube."""
        band, method = self.settings.band, self.settings.method
        bin_size = imaging.bin_size.astype(stack.dtype)
        migration = TimeMigration.of(stacking, band, bin_size)
        shape, live = stack.shape[:-1], jnp.any(stack != 0, -1, keepdims=True)
        stack = filled(stack)

        def periodic(*images: Array) -> Array:
            return jnp.moveaxis(made_periodic(jnp.stack(images)), -1, 1)

        def cropped(image: Array) -> Array:
            return jnp.moveaxis(image, 0, -1)[tuple(map(slice, shape))]

        if not imaging.migrated:
            stack = cropped(migration.migrate(periodic(stack)[0], band))

        # The first pass only cleans the subevents, so its errors are of higher order.
        status = jax.tree.map(lambda x: jnp.broadcast_to(x, shape), Convergence.exact())
        if method.name in ("all-orders", "higher-order"):
            first = method if method.name == "all-orders" else replace(method, name="attenuator")
            multiples, status = self.flat(stack, epsilon, taper, horizons, first, PASSES - 1)
            stack = stack - multiples

        lateral = tuple(range(len(shape)))
        mask = self.settings.mask(epsilon.mean(lateral), taper.mean(lateral))
        integrals = TraceIntegrals(mask, self.wavelet.energy, 0, band.coarse_samples)
        b = matmul(stack, self.wavelet.inverse)
        g, sign, order = _terms(
            method, b, jnp.vectorize(integrals.full_strength, signature="(t)->(t)")
        )
        downward, upward = self._gates(horizons, b)
        _, subevents, generators = periodic(stack, upward * b, downward * g)
        multiples = sign * dipping_multiples(
            subevents,
            generators,
            mask,
            order,
            band=band,
            pulse=self.wavelet.pulse,
            fan=self.fan,
            velocity=stacking.interval_velocity(band.step, band.coarse_samples).astype(b.dtype),
            bin_size=bin_size,
            max_dip=imaging.max_dip.astype(b.dtype),
        )
        if not imaging.migrated:
            multiples = migration.demigrate(multiples, band)
        return cropped(multiples) * live, status


def _terms(
    method: Method, b: Array, full_strength: Callable[[Array], Array]
) -> tuple[Array, int, int]:
    """The generators, sign and order with which zigzags over `b` give `method`'s multiples.

    The series reads multiples in `b` as subevents, and its higher terms make up for that. From
    primaries alone, each downward reflection is by minus the generator, as in the earth.
    """
    if method.name == "all-orders":
        return -full_strength(b), 1, method.order
    if method.name == "eliminator":
        return full_strength(b), -1, 3
    return b, -1, method.order if method.name == "series" else 3
