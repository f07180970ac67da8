"""What the predictions on a line and on a patch share: their checks, and the whole computation."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from issjax.arrays import (
    hats,
    irfft,
    is_concrete,
    matmul,
    peak,
    power_of,
    ramp,
    require_choice,
    require_positive,
)
from issjax.counting import thinned
from issjax.errors import InputError, SamplingWarning
from issjax.prediction.fallback import Fallback
from issjax.prediction.negligible import tops
from issjax.prediction.options import Options, check_settings, is_real
from issjax.prediction.recorded import as_recorded
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Settings
from issjax.series.matrices import TYPICAL_FREQUENCY, Waves
from issjax.series.matrix_integrals import MatrixIntegrals
from issjax.series.methods import METHODS, TERMS, correction
from issjax.transforms.grid import FLATTEST, Grid
from issjax.transforms.reference import Reference
from issjax.transforms.spread import RADIATIONS
from issjax.transforms.standing_waves import Axis

NOISE_TRACES = 2048
"""Traces on which the noise is measured."""
STEEP_PART = 8
"""One in so many of the waves, the steepest, show whether the series can converge."""
FRESNEL_ZONES = {"all-orders": 0.7, "finite": 0.45}
"""The usual extension, against `sqrt(wavelength * c0 * record)`. The finite methods pay more for
it, since they cannot leave their shots unextended, and their own error hides the gain."""
TAPER_WAVELENGTHS = 1.5
"""The least distance over which an edge fades, inside the recorded stations if need be."""
PRECEDING = 0.1
"""A multiple follows its primaries. So none is predicted on a trace until the energy an epsilon
earlier amounts to this share of that around the time itself."""


class _Tuning(NamedTuple):
    """What differs between a line and a patch, whose small aperture limits its accuracy."""

    unpredicted: float
    """The highest frequencies, and wavenumbers, are left out as far as they hold this much energy.
    Cost grows as the fourth power of the highest frequency on a line, and the sixth on a patch."""
    margin_share: float
    margin_stations: int
    """The usual extension is at most that share of the stations, or this many if that is more."""
    opening: float
    """The middle of the mask's ramp, against epsilon. At 1 the ramp dims the multiples of layers
    up to 1.5 epsilon thick, for the sake of last decibels that a patch cannot reach anyway."""


LINE = _Tuning(unpredicted=3e-4, margin_share=0.25, margin_stations=12, opening=1.0)
PATCH = _Tuning(unpredicted=1e-3, margin_share=0.2, margin_stations=3, opening=0.75)


@dataclass(frozen=True, eq=False)
class Acquisition:
    """The stations and sources as a caller gave them. `predict_2d` describes each."""

    spacings: dict[str, Any]
    """By the arguments' names, in the order of the data's axes."""
    c0: float
    source_depth: float = 0.0
    receiver_depth: float = 0.0
    extension: float | None = None
    radiation: str = "monopole"
    reference: Any = None


def predict_on_grid(
    data: Array,
    options: Options,
    acquisition: Acquisition,
    compensate: bool,
    mesh: Mesh | None,
    full_output: bool,
) -> Any:
    """Check, predict and report, for `data` that end in shot axes, receiver axes and time."""
    settings, grid = check_grid(data.shape, options, acquisition)
    if compensate and settings.method.name != "all-orders":
        raise InputError(f'compensate needs method="all-orders", not {options.method!r}')
    _warn_of_aliasing(grid)
    predict = partial(predict_grids, grid=grid, compensate=bool(compensate), mesh=mesh)
    prediction = as_recorded(predict, data, settings, options)
    if compensate:
        # Compensated primaries are rightly louder, so the summed series' warning must not apply.
        settings = replace(settings, method=replace(settings.method, name="compensated"))
    unit = "lines" if len(grid.axes) == 1 else "patches"
    return deliver(prediction, data, settings, full_output, unit)


def check_grid(
    shape: tuple[int, ...], options: Options, acquisition: Acquisition
) -> tuple[Settings, Grid]:
    """The settings and the geometry for data of `shape`."""
    require_choice("method", options.method, METHODS + TERMS)
    count = len(acquisition.spacings)
    batch, samples = shape[: -2 * count - 1], shape[-1]
    stations = _check_stations(shape[-2 * count - 1 : -count - 1], shape[-count - 1 : -1])
    drop = _check_lengths(acquisition, options.dt, samples)
    c0, record = float(acquisition.c0), samples * float(options.dt)
    # Scaling by flux is a filter, with tails that must not wrap round.
    padding = abs(drop) / c0 + record / 8
    curves = *batch, *[1] * (2 * count), samples  # epsilon may vary between grids, not within
    settings = check_settings(curves, options, padding)
    if settings.has_horizons:
        raise InputError(
            "on a line or patch, generators fix the program's shape, and can be neither arrays "
            "nor traced; give two plain times"
        )
    tuning = LINE if count == 1 else PATCH
    if tuning.opening != 1:
        settings = check_settings(curves, _sooner(options, settings, tuning.opening), padding)
    require_choice("radiation", acquisition.radiation, RADIATIONS)
    reference = _check_reference(acquisition.reference, c0, settings)

    top, top_sine = tops(settings.wavelet, settings.band, count, tuning.unpredicted)
    wavelength = c0 / (TYPICAL_FREQUENCY * top)
    axes = []
    for n, spacing in zip(stations, map(float, acquisition.spacings.values()), strict=True):
        if acquisition.extension is None:
            most = max(tuning.margin_share * n, tuning.margin_stations)
            zones = FRESNEL_ZONES.get(settings.method.name, FRESNEL_ZONES["finite"])
            zone = zones * math.sqrt(wavelength * c0 * record)
            margin = round(min(zone / spacing, most, n))
        elif (margin := round(float(acquisition.extension) / spacing)) > n:
            raise InputError(
                f"extension is {acquisition.extension:g} m, more than the {n * spacing:g} m of "
                "stations that it is made from; shorten it"
            )
        shortest = min(TAPER_WAVELENGTHS * wavelength / spacing, margin + n / 3)
        axes.append(Axis(n, spacing, margin, max(margin, shortest)))
    radiation = acquisition.radiation
    return settings, Grid(tuple(axes), c0, drop, radiation, reference, settings.band, top, top_sine)


def _sooner(options: Options, checked: Settings, share: float) -> Options:
    """`options` with their mask shrunk to a `share` of its lags."""
    return replace(
        options,
        epsilon=share * checked.epsilon,
        taper=None if options.taper is None else share * checked.taper,
        max_epsilon=None if options.max_epsilon is None else share * options.max_epsilon,
    )


def _check_stations(shots: tuple[int, ...], receivers: tuple[int, ...]) -> tuple[int, ...]:
    if shots != receivers or min(shots) < 2:
        name = "line" if len(shots) == 1 else "patch"
        raise InputError(
            f"the {name} has {' x '.join(map(str, shots))} shots and "
            f"{' x '.join(map(str, receivers))} receivers; give a shot and a receiver "
            "at each of two or more stations, with zeros for missing traces"
        )
    return shots


def _check_lengths(acquisition: Acquisition, dt: float, samples: int) -> float:
    """How much deeper the receivers are than the sources, once all lengths prove sound."""
    source, receiver = acquisition.source_depth, acquisition.receiver_depth
    extension = 0.0 if acquisition.extension is None else acquisition.extension
    positive = {"dt": dt, **acquisition.spacings, "c0": acquisition.c0}
    others = {"source_depth": source, "receiver_depth": receiver, "extension": extension}
    for name, value in (positive | others).items():
        if not (is_concrete(value) and is_real(value)):
            raise InputError(f"{name} fixes array shapes; give one plain number, not traced")
    for name, value in positive.items():
        require_positive(name, value, {"dt": "s", "c0": "m/s"}.get(name, "m"))
    if not 0 <= extension < math.inf:
        raise InputError(f"extension must be 0 m or more, and finite, not {extension:g} m")
    drop = float(receiver) - float(source)
    if not (min(source, receiver) >= 0 and abs(drop) < acquisition.c0 * samples * dt):
        raise InputError(
            f"source_depth is {source:g} m and receiver_depth {receiver:g} m; "
            "give depths of 0 or more that a wave travels between within the record"
        )
    return drop


def _check_reference(reference: Any, c0: float, settings: Settings) -> Reference | None:
    if reference is None:
        return None
    all_generate = settings.generators == (0, settings.band.coarse_samples)
    if settings.method.name == "all-orders" and all_generate:
        raise InputError(
            '"all-orders" orders subevents by their recorded time, so a reference medium would '
            "change nothing; leave it out, or choose another method"
        )
    medium = Reference.checked(reference, c0)
    return medium if medium.differs_from(c0) else None


def _warn_of_aliasing(grid: Grid) -> None:
    """Steep waves matter little, so only those within 30 degrees of vertical count."""
    widest, spacing = grid.c0 / grid.top, max(axis.spacing for axis in grid.axes)
    if spacing > widest:
        warnings.warn(
            f"stations {spacing:g} m apart alias waves at 30 degrees from "
            f"{grid.c0 / spacing:.3g} Hz, but the band reaches {grid.top:.3g} Hz; "
            f"lower the band, or interpolate to {widest:.3g} m or less",
            SamplingWarning,
            stacklevel=4,
        )


def waves_of(grid: Grid, mesh: Mesh | None = None) -> Waves:
    radians = 2 * np.pi * grid.band.step
    speeds = None
    if grid.reference is not None:
        bottoms = grid.band.step * np.arange(1, grid.band.coarse_samples + 1)
        speeds = grid.reference.interval_velocity(bottoms) / grid.c0
    return Waves(grid.cutoffs, radians * grid.band.low, radians * grid.top, mesh, speeds, FLATTEST)


@partial(jax.jit, static_argnums=(2, 3, 4))
def predict_grids(
    data: Array, settings: Settings, grid: Grid, compensate: bool, mesh: Mesh | None
) -> Prediction:
    """Each line or patch of a batch in turn."""
    rank = 2 * len(grid.axes) + 1
    batch = data.shape[:-rank]
    epsilon, taper = settings.for_traces((*batch, *[1] * (rank - 1)))
    each = (
        data.reshape(-1, *data.shape[-rank:]),
        epsilon.astype(data.dtype),
        taper.astype(data.dtype),
    )
    predict = partial(_predict, settings=settings, grid=grid, compensate=compensate, mesh=mesh)
    results = jax.lax.map(lambda one: predict(*one), each)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), results)


def _predict(
    traces: Array,
    epsilon: Array,
    taper: Array,
    settings: Settings,
    grid: Grid,
    compensate: bool,
    mesh: Mesh | None,
) -> Prediction:
    band, summed = settings.band, settings.method.name == "all-orders"
    filters = settings.deconvolution(thinned(traces.reshape(-1, band.samples), NOISE_TRACES))
    colour = jnp.sqrt(power_of(filters.wavelet / peak(filters.wavelet)) + 1e-6)
    spectra = band.spectrum(settings.faded(traces)) * filters.inverse
    deconvolved = irfft(spectra, band.coarse_size)

    # Limits on the generators are depths, and finding depths takes the shots' flux too.
    alone = summed and settings.generators[0] == 0
    sides = (grid.shots, grid.lone_shots) if alone else (grid.shots,)
    matrices = grid.to_waves(deconvolved, colour, *sides)
    fallback = None
    if summed:
        # The steepest waves' reflections into themselves bound the matrices' norms from below.
        steep = np.arange(max(len(matrices[0]) // STEEP_PART, 1))
        fallback = Fallback.of(matrices[0][steep, steep], filters)
        filters, matrices = fallback.filters, [x * fallback.factor for x in matrices]
    b = jnp.moveaxis(filters.causal_traces(matrices[0], band), -1, 0)
    # "all-orders" cuts through events, and a whitened event rings further than a recorded one.
    shots = jnp.moveaxis(band.coarse_traces(matrices[-1] * colour), -1, 0)

    mask, waves = settings.mask(epsilon, taper), waves_of(grid, mesh)
    integrals = MatrixIntegrals(mask, waves, shots, *settings.generators, compensate)
    added, status = correction(settings.method, b, integrals)

    wavelet = filters.wavelet / colour if summed else filters.wavelet
    spectra = band.coarse_spectrum(jnp.moveaxis(-added, 0, -1))
    coarse = grid.to_stations(spectra, sides[-1])
    if summed and grid.is_reciprocal:
        # Shots were solved one by one, so a trace and its reciprocal have different errors.
        count = len(grid.axes)
        coarse = (coarse + jnp.moveaxis(coarse, range(count), range(count, 2 * count))) / 2
    multiples = band.traces(jnp.fft.rfft(coarse) * wavelet)
    if fallback:
        return fallback.judged(multiples * _after_first_arrival(traces, settings), status, traces)
    return Prediction.judged(multiples, status)


def _after_first_arrival(traces: Array, settings: Settings) -> Array:
    """0 up to and through each trace's first event, and 1 later.

    At long offsets that event is nearly straight, and windows in time leave a false copy of it.
    """
    band = settings.band
    gap = 4 * settings.reach.stride * band.step / band.dt  # about epsilon, in recorded samples
    times, knots = np.arange(band.samples), np.arange(0, band.samples + gap, gap / 2)
    ahead = times[:, None] - knots
    power = (traces / peak(traces, -1)) ** 2
    before = matmul(power, (ahead < -gap).astype(power.dtype))
    around = matmul(power, (np.abs(ahead) <= gap).astype(power.dtype))
    # A dead trace says nothing of where the first event is, and passes everything.
    floor = 1e-4 * power.max(-1, keepdims=True)
    weights = ramp((before + 1e-12) / (PRECEDING * around + floor + 1e-12))
    return matmul(weights, hats(times, knots).astype(power.dtype))
