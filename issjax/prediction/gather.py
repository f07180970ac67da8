"""Prediction in 1.5D: one shot or CMP gather over flat layers."""

import math
import warnings
from functools import partial
from inspect import signature
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import (
    as_traces,
    map_batches,
    matmul,
    ramp,
    require_choice,
    require_positive,
)
from issjax.errors import InputError, SamplingWarning, refuse_keywords
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Options, Settings, check_settings
from issjax.prediction.trace import SAMPLES_AT_ONCE, coarse_multiples
from issjax.series.methods import Convergence
from issjax.transforms.decomposition import PlaneWaves, PseudoDepth
from issjax.transforms.interpolation import interpolate
from issjax.transforms.regularisation import regularise
from issjax.transforms.spread import Spread, check_spread
from issjax.transforms.wavelet import Deconvolution

DOMAINS = {"plane-wave": PlaneWaves, "pseudo-depth": PseudoDepth}
MAX_SINE = 0.97
WIDE, NARROW = (7.0, 0.3), (40.0, 0.45)
"""Wavelengths over which the spread's end fades, and the share of the slownesses that fade."""
EPSILON_GROWTH = np.linspace(1, 2, 5)[:, None]
"""Pseudo-depth wavelets lengthen with wavenumber, and so does a scalar epsilon."""


def predict_15d(
    data: Any,
    *,
    dt: float,
    offsets: Any,
    c0: float,
    epsilon: Any,
    method: str = "attenuator",
    wavelet: Any = None,
    band: Any = None,
    taper: Any = None,
    max_epsilon: float | None = None,
    order: int = 5,
    iterations: int = 2,
    generators: Any = None,
    water_level: Any = None,
    domain: str = "plane-wave",
    source: str = "line",
    max_slowness: float | None = None,
    max_wavenumber: float | None = None,
    grid: tuple[float, float] | None = None,
    full_output: bool = False,
    **mistyped: Any,
) -> Any:
    """Predict the internal multiples of gathers over flat layers.

    The gather is split into 1D traces, `b1 = 2 i q D(k, w) / W` with
    `q = sqrt(w^2 / c0^2 - k^2)`, and each is treated as in `predict_1d` (Weglein and others,
    1997; Pan, Innanen and Wong). Offsets may be one-sided or split, of either sign, irregular
    and in any order. Dead traces, gaps and missing near offsets are filled. Arguments not listed
    here are `predict_1d`'s.

    Args:
        data: `[..., offset, time]`, from time zero, without direct wave or surface multiples.
        dt: sample interval in seconds.
        offsets: metres, `[offset]` or `[..., offset]`.
        c0: velocity at the source and receivers, in metres a second.
        epsilon: seconds. An array `[rows, 1]` or `[rows, time]` varies it: the rows are evenly
            spaced from 0 to the largest slowness or wavenumber. In pseudo-depth a scalar is the
            value at wavenumber 0, and doubles by the largest.
        domain: "plane-wave", the more accurate, or the papers' "pseudo-depth".
        source: "line", or "point" as in field data.
        max_slowness: seconds a metre. By default nearly `1 / c0`.
        max_wavenumber: radians a metre. By default all that propagate in the band.
        grid: `(spacing, longest offset)` in metres. It fixes the shapes, so give it when
            offsets are traced, or for gathers that are to share one compiled program.
        full_output: return a `Prediction`, with a status for each gather.
        generators: intercept times for plane waves, and `2 z / c0` for pseudo-depth z.
        **mistyped: refused, with the nearest true name.

    Returns:
        The multiples, shaped like `data`.

    >>> from issjax import modelling
    >>> layers = modelling.Layers([1500, 1700, 1600], [1000, 2000, 1000], [150, 170])
    >>> known = {"dt": 0.008, "wavelet": modelling.ricker(12, 0.008)}
    >>> offsets = 15.0 * np.arange(60)
    >>> model = modelling.gather(layers, offsets, samples=120, **known)
    >>> multiples = predict_15d(model.data, offsets=offsets, c0=1500, epsilon=0.09, **known)
    >>> true = (model.data - model.primaries)[:20]
    >>> bool(jnp.linalg.norm(multiples[:20] - true) < 0.3 * jnp.linalg.norm(true))
    True
    """
    refuse_keywords("predict_15d", mistyped, signature(predict_15d).parameters)
    data = as_traces(data, "data", ("offset", "time"))
    offsets, spacing, longest = check_spread(offsets, data.shape[-2], c0, grid)
    sizes = zip(offsets.shape[::-1], data.shape[-2::-1], strict=False)
    if offsets.ndim >= data.ndim or any(size not in (1, full) for size, full in sizes):
        raise InputError(
            f"offsets has shape {offsets.shape}; give one a trace, "
            f"in a shape that broadcasts to {data.shape[:-1]}"
        )
    require_choice("domain", domain, DOMAINS)
    require_positive("dt", dt, "s")
    if domain == "pseudo-depth" and np.ndim(epsilon) == 0:
        require_positive("epsilon", epsilon, "s")
        epsilon = epsilon * EPSILON_GROWTH
        if max_epsilon is not None:
            max_epsilon = max_epsilon * EPSILON_GROWTH.max()
    rows = max((*np.shape(x)[-2:-1], 1)[0] for x in (epsilon, taper))
    record = data.shape[-1] * dt
    padding = longest / c0 if domain == "plane-wave" else record
    options = Options(
        dt=dt,
        epsilon=epsilon,
        method=method,
        wavelet=wavelet,
        band=band,
        taper=taper,
        max_epsilon=max_epsilon,
        order=order,
        iterations=iterations,
        generators=generators,
        water_level=water_level,
    )
    settings = check_settings((rows, data.shape[-1]), options, padding)
    high = settings.band.high
    spread = Spread.covering(spacing, longest, float(c0), source, high)
    for name, limit in (("max_slowness", max_slowness), ("max_wavenumber", max_wavenumber)):
        if limit is not None:
            require_positive(name, limit)
    max_sine = min(MAX_SINE, (max_slowness or math.inf) * c0)
    decomposition = DOMAINS[domain](spread, settings.band, max_sine, max_wavenumber or math.inf)
    _warn_of_aliasing(spacing, max_sine / c0, high)
    prediction = _predict_gathers(data, offsets, settings, decomposition)
    return deliver(prediction, data, settings, full_output, "gathers")


def _warn_of_aliasing(spacing: float, slowness: float, high: float) -> None:
    limit = 1 / (2 * spacing * slowness)
    if limit < 0.7 * high:
        warnings.warn(
            f"offsets {spacing:g} m apart alias the steepest events above {limit:.3g} Hz, and the "
            f"band reaches {high:.3g} Hz; traces are interpolated along hyperbolas, but far "
            f"offsets may suffer. A spacing of {1 / (2 * high * slowness):.3g} m, a lower band "
            "or a lower slowness limit avoids it",
            SamplingWarning,
            stacklevel=3,
        )


@partial(jax.jit, static_argnums=3)
def _predict_gathers(
    data: Array, offsets: Array, settings: Settings, domain: PlaneWaves | PseudoDepth
) -> Prediction:
    batch, shape = data.shape[:-2], data.shape[-2:]
    offsets = jnp.broadcast_to(offsets.astype(data.dtype), data.shape[:-1])
    gathers = data.reshape(-1, *shape), offsets.reshape(-1, shape[0])
    each = jax.lax.map(lambda pair: _predict_gather(pair[0], pair[1], settings, domain), gathers)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), each)


def _predict_gather(
    data: Array, offsets: Array, settings: Settings, domain: PlaneWaves | PseudoDepth
) -> Prediction:
    band, spread = settings.band, domain.spread
    filters = settings.deconvolution(data)
    regular, farthest = regularise(settings.faded(data), offsets, spread, band)
    field = (band.spectrum(regular) * filters.inverse).T

    def through_aperture(fades: Any) -> tuple[Array, Convergence]:
        wavelengths, grazing = fades
        spectra = domain.forward(field * spread.aperture(farthest, band.frequencies, wavelengths))
        b = filters.causal_traces(spectra, band)
        energy = _unit_energy(domain, filters)
        multiples, status = _predict_rows(b, energy, settings)
        if isinstance(domain, PlaneWaves):
            multiples *= _trusted(b, filters.energy, domain, farthest, grazing)
        at_offsets = domain.inverse(band.coarse_spectrum(multiples), offsets)
        # Steep waves alone are judged: beyond the critical angle no iteration settles.
        steep = jax.tree.map(lambda x: x[: len(x) // 4].mean(), status)
        return band.traces(at_offsets.T * filters.wavelet), steep

    if settings.method.name != "all-orders" or isinstance(domain, PseudoDepth):
        return Prediction.judged(*through_aperture(WIDE))
    # Only this method is accurate enough to feel the spread's end at near offsets. They get a
    # second pass, whose long fades would starve the far ones.
    (wide, narrow), status = jax.lax.map(through_aperture, jnp.array([WIDE, NARROW], data.dtype))
    far = ramp((jnp.abs(offsets) / jnp.maximum(farthest, 1e-30) - 0.3) / 0.25)[:, None]
    return Prediction.judged(narrow + far * (wide - narrow), jax.tree.map(jnp.max, status))


def _unit_energy(domain: PlaneWaves | PseudoDepth, filters: Deconvolution) -> Array:
    """Sum of squares of a unit reflection on each trace."""
    if isinstance(domain, PlaneWaves):
        return jnp.full(domain.count, filters.energy)
    left = (filters.inverse * filters.wavelet).real
    shape = domain.remapped(left) * domain.window(left.dtype)
    return jnp.maximum(2 * (shape**2).sum(1) / domain.band.coarse_size, 0.05 * filters.energy)


def _predict_rows(b: Array, energy: Array, settings: Settings) -> tuple[Array, Convergence]:
    def spread_out(curve: Array) -> Array:
        nodes = jnp.atleast_2d(curve).astype(b.dtype).T
        at = jnp.linspace(0, nodes.shape[1] - 1, len(b), dtype=b.dtype)
        return interpolate(nodes, jnp.broadcast_to(at, (len(nodes), len(b))), 2).T

    curves = spread_out(settings.epsilon), spread_out(settings.taper)
    predict = partial(coarse_multiples, settings=settings)
    return map_batches(predict, b, *curves, energy, size=SAMPLES_AT_ONCE // b.shape[1])


def _trusted(b: Array, energy: Array, domain: PlaneWaves, farthest: Array, grazing: Any) -> Array:
    """[slowness, time] weights that fade the predictions which would only make artefacts."""
    sines = jnp.asarray(domain.sines[:, None], b.dtype)
    times = jnp.arange(b.shape[1], dtype=b.dtype) * domain.band.step
    steep = ramp((1 - sines / domain.max_sine) / grazing)
    # Even at the top layer's velocity these would come up beyond the end of the spread.
    offsets = domain.spread.c0 * times * sines / (1 - sines**2)
    recorded = ramp(2 - offsets / (0.7 * farthest + 1e-30))
    # Once a plane wave has been wholly reflected it has met a critical angle, and so have all
    # flatter ones. Where even steep waves seem to be, the scale is wrong and the level is raised.
    reflected = jnp.cumsum(b**2, 1) / energy
    whole = jnp.maximum(1, reflected[: len(b) // 4, -1].mean() / 0.6)
    passing = jax.lax.cummin(ramp((1 - reflected / whole) / 0.3), 0)
    apart = (domain.sines[:, None] - domain.sines) / 0.025
    smoothing = np.exp(-0.5 * apart**2)
    smoothing = (smoothing / smoothing.sum(1, keepdims=True)).astype(b.dtype)
    return steep * recorded * matmul(smoothing, passing)
