"""The compiled part of 1.5D prediction: fill the gather, split it, predict, and put it back."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import hats, irfft, map_batches, map_rows, matmul, peak, power_of, ramp, ratio
from issjax.prediction.fallback import Fallback
from issjax.prediction.horizons import Horizons
from issjax.prediction.migrated import MigratedIntegrals
from issjax.prediction.result import Prediction
from issjax.prediction.settings import Settings
from issjax.prediction.trace import SAMPLES_AT_ONCE, coarse_multiples
from issjax.prediction.trust import aperture_mute, grazing_mute, postcritical_mute
from issjax.series.methods import REFLECTIVITY, Convergence, correction
from issjax.series.trace import TraceIntegrals
from issjax.sharding import on_own_rows
from issjax.transforms.band import Band
from issjax.transforms.decomposition import PlaneWaves, PseudoDepth
from issjax.transforms.extrapolation import continue_events, known_samples, unmuted
from issjax.transforms.interpolation import interpolate
from issjax.transforms.migration import PhaseShift
from issjax.transforms.reference import Reference
from issjax.transforms.regularisation import regularise
from issjax.transforms.wavelet import Deconvolution

Domain = TypeVar("Domain", bound=PlaneWaves | PseudoDepth)


class Pass(NamedTuple):
    """A prediction for one zone of offsets. Farther traces would only bring it noise and edges."""

    share: float
    """Of the spread, at which the zone ends."""
    beyond: float
    """Wavelengths past the zone at which the traces used end."""
    fade: float
    """Wavelengths over which they fade."""
    grazing: float
    """Share of the slownesses that fade."""


ONLY = Pass(share=1.0, beyond=0.0, fade=7.0, grazing=0.3)
ZONES = (
    Pass(share=0.55, beyond=12.0, fade=16.0, grazing=0.42),
    Pass(share=1.0, beyond=4.0, fade=7.0, grazing=0.3),
)
HANDOVER = 0.2
"""Share of the spread over which one zone gives way to the next."""
PEELED = "all-orders", REFLECTIVITY
"""The methods that are accurate enough to feel the spread's end."""
THIN, THIN_SHARE = 2.3, 0.2
"""A layer is thin under so many of the longest epsilon, since flat waves cross it sooner; and an
earth is thinly layered if this share of its pairs of reflections are."""
FIRST_SHARE = 0.1
"""Of a plane wave's returned energy, which has come back by its first reflection."""
FILLED_WATER_LEVEL = 0.02
"""For a trace that was filled in whole. Its wavelet is only roughly right."""


@partial(jax.jit, static_argnums=(4, 5, 6))
def predict_gathers(
    data: Array,
    offsets: Array,
    settings: Settings,
    gains: Array,
    domain: PlaneWaves | PseudoDepth,
    reference: Reference | None,
    may_shorten: bool,
) -> Prediction:
    """If it `may_shorten`, flat waves keep the steepest one's epsilon where layers are thin."""
    batch, shape = data.shape[:-2], data.shape[-2:]
    offsets = jnp.broadcast_to(offsets.astype(data.dtype), data.shape[:-1])
    gathers = data.reshape(-1, *shape), offsets.reshape(-1, shape[0])

    def one(settings: Settings, gains: Array, traces: Array, spread: Array) -> Prediction:
        filled = _deconvolved(traces, spread, settings, domain, reference)
        if may_shorten and isinstance(domain, PlaneWaves):
            settings = _for_thin_layers(settings, filled, domain)
        predict = partial(_in_domain, settings, gains.astype(data.dtype), domain)
        if settings.method.name != "all-orders" or isinstance(domain, PhaseShift):
            return Prediction.judged(*predict(filled))
        waves = _spectra(filled, _for_zone(domain, ZONES[0]), ZONES[0])
        fallback = Fallback.of(waves[: max(len(waves) // 3, 1)], filled.filters)
        field = filled.field * fallback.factor[:, None]
        restrained = filled._replace(field=field, filters=fallback.filters)
        return fallback.judged(*predict(restrained), traces)

    def in_turn(shared: tuple[Settings, Array], *gathers: Array) -> Prediction:
        return map_rows(partial(one, *shared), *gathers)

    each = on_own_rows(in_turn, (settings, gains), *gathers)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), each)


class _Gather(NamedTuple):
    field: Array
    """[frequency, grid], without the wavelet."""
    filters: Deconvolution
    offsets: Array
    farthest: Array


def _in_domain(
    settings: Settings, gains: Array, domain: PlaneWaves | PseudoDepth, gather: _Gather
) -> tuple[Array, Convergence]:
    if isinstance(domain, PlaneWaves):
        return _by_slowness(gather, settings, gains, domain)
    if isinstance(domain, PhaseShift):
        return _by_migration(gather, settings, domain)
    return _by_wavenumber(gather, settings, domain)


def _deconvolved(
    data: Array,
    offsets: Array,
    settings: Settings,
    domain: PlaneWaves | PseudoDepth,
    reference: Reference | None,
) -> _Gather:
    band, spread = settings.band, domain.spread
    # A mute's sharp edge would pass for noise.
    filters = settings.deconvolution(data * unmuted(data, band))
    regular, farthest = regularise(data, offsets, spread, band, reference)
    known = known_samples(data, offsets, spread, band)
    is_muted = jnp.any((known < 1) & (spread.offsets <= farthest)[:, None])
    carry_on = partial(continue_events, known=known, spread=spread, band=band)
    if settings.method.name in PEELED:
        regular = carry_on(regular)
    else:
        regular = jax.lax.cond(is_muted, carry_on, lambda traces: traces, regular)

    energy = (regular / peak(regular)) ** 2
    filled = ratio(jnp.sum((1 - known) ** 2 * energy, 1), jnp.sum(energy, 1))
    source = power_of(filters.wavelet / peak(filters.wavelet))[:, None]
    believed = source**2 / (source**2 + FILLED_WATER_LEVEL**4 * filled**2 + 1e-18)
    field = (band.spectrum(settings.faded(regular)) * filters.inverse).T * believed
    return _Gather(field, filters, offsets, farthest)


def _for_thin_layers(settings: Settings, gather: _Gather, domain: PlaneWaves) -> Settings:
    """`settings` without epsilon's growth, as far as that would leave thin layers' multiples."""
    band = settings.band
    waves = _for_zone(domain, ZONES[0])
    steep = _split(gather, waves, ZONES[0])[waves.count // 8]
    energy = (steep / peak(steep)) ** 2
    # The autocorrelation of energy says how far apart the strong reflections are.
    pairs = irfft(power_of(jnp.fft.rfft(energy, 2 * len(energy))))[: len(energy)]
    lags = band.step * np.arange(len(energy))
    shortest, longest = settings.epsilon.min(), settings.epsilon.max()
    pairs *= ramp(2 * (lags / shortest - 1))
    thin = ratio(jnp.sum(pairs * ramp(5 * (1 - lags / (THIN * longest)))), jnp.sum(pairs))
    kept = 1 - ramp(thin / THIN_SHARE)

    def shortened(curve: Array) -> Array:
        return curve[:1] + kept * (curve - curve[:1])

    return replace(settings, epsilon=shortened(settings.epsilon), taper=shortened(settings.taper))


def _by_slowness(
    gather: _Gather, settings: Settings, gains: Array, domain: PlaneWaves
) -> tuple[Array, Convergence]:
    zones = ZONES if settings.method.name in PEELED else (ONLY,)
    rows = [_split(gather, _for_zone(domain, ends), ends) for ends in zones]
    energies = [jnp.full(len(b), gather.filters.energy) for b in rows]
    whole, statuses = _predict_rows(rows, energies, settings)
    deeper = whole
    if len(gains) > 1:
        below = [_below_first_reflection(b, settings) for b in rows]
        deeper, _ = _predict_rows(below, energies, settings)

    def at_offsets(ends: Pass, b: Array, whole: Array, deeper: Array) -> Array:
        waves = _for_zone(domain, ends)
        knots = hats(waves.sines, np.linspace(0, 1, gains.shape[1])).astype(gains.dtype)
        by_row = matmul(gains, knots)[..., None]
        multiples = by_row[0] * whole + (by_row[-1] - by_row[0]) * deeper
        multiples *= postcritical_mute(waves, b, whole, gather.filters.energy)
        multiples *= aperture_mute(waves, gather.farthest, ends.share)
        multiples *= grazing_mute(waves, jnp.asarray(ends.grazing, b.dtype))
        return waves.inverse(waves.band.coarse_spectrum(multiples), gather.offsets)

    spectra, *farther = map(at_offsets, zones, rows, whole, deeper)
    along = jnp.abs(gather.offsets) / jnp.maximum(gather.farthest, 1e-30)
    for inner, outer in zip(zones, farther, strict=False):
        spectra += ramp((along - inner.share) / HANDOVER + 0.5) * (outer - spectra)
    status = jax.tree.map(lambda *each: jnp.stack(each).min(), *map(_of_steep_waves, statuses))
    return _with_wavelet(spectra, gather, domain.band), status


def _for_zone(domain: Domain, ends: Pass) -> Domain:
    """Nearer offsets need fewer waves."""
    return replace(domain, served=min(ends.share + HANDOVER / 2, 1.0))


def _below_first_reflection(b: Array, settings: Settings) -> Array:
    """Each row of `b` from an epsilon after its first reflection, which then generates nothing."""
    returned = jnp.cumsum(b**2, 1)
    before = 1 - ramp(ratio(returned, FIRST_SHARE * returned[:, -1:]))
    first = before.sum(1, keepdims=True)
    epsilon = jnp.min(settings.epsilon).astype(b.dtype) / settings.band.step
    return b * ramp(2 * (np.arange(b.shape[1]) - first) / epsilon - 1)


def _by_wavenumber(
    gather: _Gather, settings: Settings, domain: PseudoDepth
) -> tuple[Array, Convergence]:
    b = _split(gather, domain, ONLY)
    [multiples], [status] = _predict_rows([b], [_unit_energy(domain, gather.filters)], settings)
    at_offsets = domain.inverse(domain.band.coarse_spectrum(multiples), gather.offsets)
    return _with_wavelet(at_offsets, gather, domain.band), _of_steep_waves(status)


def _by_migration(
    gather: _Gather, settings: Settings, domain: PhaseShift
) -> tuple[Array, Convergence]:
    spectra = _spectra(gather, domain, ONLY)
    wavenumbers = jnp.asarray(domain.wavenumbers, spectra.real.dtype)

    @jax.checkpoint
    def one_wavenumber(row: tuple[Any, ...]) -> Array:
        spectrum, wavenumber, energy, epsilon, taper, horizons = row
        mask, gates = settings.mask(epsilon, taper), horizons.gates(settings.band, energy.dtype)
        in_depth = TraceIntegrals(mask, energy, *settings.generators, gates)
        integrals = MigratedIntegrals(domain.migration(wavenumber), in_depth)
        return -correction(settings.method, spectrum, integrals)[0]

    energy = _unit_energy(domain, gather.filters)
    rows = spectra, wavenumbers, energy, *_by_row(settings, energy)
    at_offsets = domain.inverse(jax.lax.map(one_wavenumber, rows), gather.offsets)
    return _with_wavelet(at_offsets, gather, domain.band), Convergence.exact()


def _split(gather: _Gather, domain: PlaneWaves | PseudoDepth, ends: Pass) -> Array:
    """The 1D traces `b1`, on the band's coarse axis."""
    return gather.filters.causal_traces(_spectra(gather, domain, ends), domain.band)


def _spectra(gather: _Gather, domain: PlaneWaves | PseudoDepth, ends: Pass) -> Array:
    band = domain.band
    aperture = domain.spread.aperture(
        gather.farthest, band.frequencies, ends.fade, ends.share, ends.beyond
    )
    return domain.forward(gather.field * aperture)


def _with_wavelet(spectra: Array, gather: _Gather, band: Band) -> Array:
    """Recorded traces from deconvolved `spectra` [frequency, trace]."""
    return band.traces(spectra.T * gather.filters.wavelet)


def _of_steep_waves(status: Convergence) -> Convergence:
    """The gather's status. Flat waves never settle, and a few bad ones cost only themselves."""
    return jax.tree.map(lambda x: jnp.median(x[: len(x) // 3]), status)


def _unit_energy(domain: PseudoDepth, filters: Deconvolution) -> Array:
    """Sum of squares of a unit reflection at each wavenumber."""
    left = (filters.inverse * filters.wavelet).real
    shape = domain.remapped(left) * domain.window(left.dtype)
    return jnp.maximum(2 * (shape**2).sum(1) / domain.band.coarse_size, 0.05 * filters.energy)


def _predict_rows(
    zones: list[Array], energies: list[Array], settings: Settings
) -> tuple[list[Array], list[Convergence]]:
    """Each zone's multiples. Their rows go through the series together, so it compiles once."""

    def predict(row: Array, unit: Array, epsilon: Array, taper: Array, horizons: Horizons) -> Any:
        return coarse_multiples(row, epsilon, taper, unit, replace(settings, horizons=horizons))

    each = [(b, unit, *_by_row(settings, unit)) for b, unit in zip(zones, energies, strict=True)]
    rows = jax.tree.map(lambda *parts: jnp.concatenate(parts), *each)
    multiples, status = map_batches(predict, *rows, size=SAMPLES_AT_ONCE // zones[0].shape[1])
    spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, zones)]))]
    return [multiples[x] for x in spans], [jax.tree.map(itemgetter(x), status) for x in spans]


def _by_row(settings: Settings, like: Array) -> tuple[Array, Array, Horizons]:
    """Epsilon, its taper and the horizons, interpolated to as many rows as `like` has."""

    def by_row(curve: Array) -> Array:
        nodes = jnp.atleast_2d(curve).astype(like.dtype).T
        at = jnp.linspace(0, nodes.shape[1] - 1, len(like), dtype=like.dtype)
        return interpolate(nodes, jnp.broadcast_to(at, (len(nodes), len(like))), 2).T

    band = settings.band
    latest = band.step * band.coarse_size  # infinite times cannot be interpolated

    def times_by_row(times: Array) -> Array:
        return by_row(jnp.clip(times, -latest, latest).reshape(-1, 1))[:, 0]

    horizons = jax.tree.map(times_by_row, settings.horizons)
    return by_row(settings.epsilon), by_row(settings.taper), horizons
