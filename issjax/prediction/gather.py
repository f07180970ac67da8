"""Prediction in 1.5D: one shot or CMP gather over flat layers."""

import math
import warnings
from dataclasses import replace
from inspect import signature
from typing import Any

import jax.numpy as jnp
import numpy as np

from issjax.arrays import as_traces, require_choice, require_positive
from issjax.devices import namespace
from issjax.errors import InputError, SamplingWarning, refuse_keywords
from issjax.prediction.gather_series import PEELED, predict_gathers
from issjax.prediction.options import Options, check_settings
from issjax.prediction.recorded import as_recorded
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Settings
from issjax.transforms.decomposition import PlaneWaves, PseudoDepth
from issjax.transforms.migration import PhaseShift
from issjax.transforms.reference import Reference
from issjax.transforms.spread import EXTENSION, RADIATIONS, Spread, check_spread

DOMAINS = {"plane-wave": PlaneWaves, "pseudo-depth": PseudoDepth}
MAX_SINE = 0.97
EPSILON_ROWS = np.linspace(0, 1, 5)[:, None]
GAIN_KNOTS = 4
"""So many `slowness_gains` in one row share their compiled program with none."""
SMEARING = 5.2
"""Periods of the band's top over which the spread's end smears the events of a grazing wave."""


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
    radiation: str = "monopole",
    reference: Any = None,
    slowness_gains: Any = None,
    max_slowness: float | None = None,
    max_wavenumber: float | None = None,
    grid: tuple[float, float] | None = None,
    full_output: bool = False,
    gain: Any = None,
    q: Any = None,
    subevents: Any = None,
    **mistyped: Any,
) -> Any:
    """Predict the internal multiples of gathers over flat layers.

    The gather is split into 1D traces, `b1 = 2 i q D(k, w) / W` with
    `q = sqrt(w^2 / c0^2 - k^2)`, and each is treated as in `predict_1d` (Weglein and others,
    1997; Pan, Innanen and Wong). Offsets may be one-sided or split, of either sign, irregular
    and in any order. Dead traces, gaps and missing near offsets are filled, and so is an outer
    mute: a trace's leading zeros count as unknown. Arguments not listed here are `predict_1d`'s.

    Args:
        data: `[..., offset, time]`, from time zero, without direct wave or surface multiples.
        dt: sample interval in seconds.
        offsets: metres, `[offset]` or `[..., offset]`.
        c0: velocity at the source and receivers, in metres a second.
        epsilon: seconds. An array `[rows, 1]` or `[rows, time]` varies it: the rows are evenly
            spaced from 0 to the largest slowness or wavenumber. A scalar or a curve `[time]` is
            the value for a vertical wave. In pseudo-depth it doubles by the largest wavenumber,
            and for "all-orders" on plane waves it grows too, unless the layers are thin.
        domain: "plane-wave", the more accurate, or the papers' "pseudo-depth".
        source: "line", or "point" as in field data.
        radiation: "monopole", or "dipole" for a vertical force or velocity sensors. A plane
            wave's recorded field is `W R / (2 i q)` from the one and `W R / 2` from the other.
        reference: `(depths, velocities)` in metres and metres a second, linear between rows: a
            smooth medium that starts at `c0`. It guides the filling of near offsets, and in
            pseudo-depth it replaces the constant `c0`, for all methods but "all-orders".
        slowness_gains: factors on the multiples of plane waves, at even steps of slowness from 0
            to `1 / c0`. Of two rows, the first is for those that turn down at the first
            reflector, and the second for the rest. An elastic earth calls for them.
        max_slowness: seconds a metre. By default nearly `1 / c0`.
        max_wavenumber: radians a metre. By default all that propagate in the band.
        grid: `(spacing, longest offset)` in metres. It fixes the shapes, so give it when
            offsets are traced, or for gathers that are to share one compiled program.
        full_output: return a `Prediction`, with a status for each gather.
        generators, subevents: intercept times for plane waves, and vertical times for
            pseudo-depth. A top or bottom `[rows]` varies as epsilon's rows do.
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
    require_choice("radiation", radiation, RADIATIONS)
    require_positive("dt", dt, "s")
    gains = _check_gains(slowness_gains, domain)
    medium = None if reference is None else Reference.checked(reference, float(c0))
    if medium and not medium.differs_from(c0):
        medium = None  # it says nothing that c0 does not
    if method in PEELED and domain == "plane-wave":
        # Room to carry events past the last trace, in whole steps so that the grid stays put.
        longest += spacing * math.ceil(EXTENSION * longest / spacing)
    for name, limit in (("max_slowness", max_slowness), ("max_wavenumber", max_wavenumber)):
        if limit is not None:
            require_positive(name, limit)
    max_sine = min(MAX_SINE, (max_slowness or math.inf) * c0)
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
        gain=gain,
        q=q,
        subevents=subevents,
    )
    settings = check_settings((rows, data.shape[-1]), options, padding)
    high = settings.band.high
    is_summed = method == "all-orders" and np.ndim(taper) == 0
    grows = np.ndim(epsilon) <= 1 and (domain == "pseudo-depth" or is_summed)
    if grows:
        options = _with_growing_epsilon(options, domain, high, max_sine)
        settings = check_settings((len(EPSILON_ROWS), data.shape[-1]), options, padding)
    spread = Spread.covering(spacing, longest, float(c0), source, high)
    limits = spread, settings.band, max_sine, max_wavenumber or math.inf, radiation
    decomposition = DOMAINS[domain](*limits)
    if domain == "pseudo-depth" and medium:
        decomposition = PhaseShift(*limits, reference=medium)  # Stolt's mapping needs one velocity
    _warn_of_aliasing(spacing, max_sine / c0, high)

    def predict(undone: Any, checked: Settings) -> Prediction:
        return predict_gathers(undone, offsets, checked, gains, decomposition, medium, grows)

    prediction = as_recorded(predict, data, settings, options)
    return deliver(prediction, data, settings, full_output, "gathers")


def _check_gains(slowness_gains: Any, domain: str) -> Any:
    """[1 or 2, knot]."""
    if slowness_gains is None:
        return np.ones((1, GAIN_KNOTS), np.float32)
    if domain != "plane-wave":
        raise InputError(f"slowness_gains need the plane-wave domain, not {domain}")
    gains = jnp.atleast_2d(as_traces(slowness_gains, "slowness_gains", ("slowness",)))
    if gains.ndim > 2 or len(gains) > 2:
        raise InputError(
            f"slowness_gains has shape {gains.shape}; give one row, or two: for the first "
            "reflector's multiples and for the rest"
        )
    return gains


def _with_growing_epsilon(options: Options, domain: str, high: float, max_sine: float) -> Options:
    """Epsilon as rows, from the steepest wave to the flattest. `high` is in hertz."""

    def grown(epsilon: Any) -> Any:
        if domain == "pseudo-depth":
            return epsilon * (1 + EPSILON_ROWS)  # its wavelets lengthen with wavenumber
        smear = SMEARING / high * max_sine * EPSILON_ROWS
        return (epsilon**2 + smear**2) ** 0.5

    longest = None if options.max_epsilon is None else float(grown(options.max_epsilon).max())
    vertical = namespace(options.epsilon).asarray(options.epsilon)
    return replace(options, epsilon=grown(vertical), max_epsilon=longest)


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
