"""The arguments that every prediction shares, checked and turned into `Settings`."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from issjax.arrays import as_wavelet, is_concrete, require_choice, require_positive
from issjax.errors import InputError
from issjax.prediction.horizons import Horizons, checked_limits, follows_horizons, require_order
from issjax.prediction.settings import Settings
from issjax.series.masks import Reach, edges
from issjax.series.methods import METHODS, REFLECTIVITY, TERMS, Method
from issjax.transforms.band import Band
from issjax.transforms.wavelet import (
    as_wavelets,
    highest_frequency,
)

HIGHEST_ORDER = 31
MOST_ITERATIONS = 1000


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of the series as a caller gave them. `predict_1d` describes each."""

    dt: float
    epsilon: Any
    method: str = "attenuator"
    wavelet: Any = None
    band: Any = None
    taper: Any = None
    max_epsilon: float | None = None
    order: int = 5
    iterations: int = 2
    generators: Any = None
    water_level: Any = None
    gain: Any = None
    q: Any = None
    subevents: Any = None


def check_settings(
    shape: tuple[int, ...], options: Options, padding: float = 0.0, *, by_trace: bool = False
) -> Settings:
    """Settings for traces of `shape`, to which epsilon and taper must broadcast.

    `padding` is the longest time, in seconds, by which a domain's transforms shift an event.
    Only traces that are predicted `by_trace` may each have a wavelet.
    """
    dt, band, max_epsilon = options.dt, options.band, options.max_epsilon
    shaping = dt, band, max_epsilon, options.order, options.iterations
    if not is_concrete(shaping):
        raise InputError(
            "dt, band, max_epsilon, order and iterations fix the program's shape "
            "and cannot be traced; give them as plain numbers"
        )
    _require_one_positive("dt", dt, "s")
    dt, samples = float(dt), shape[-1]
    if max_epsilon is not None:
        _require_one_positive("max_epsilon", max_epsilon, "s")
    if options.water_level is not None:
        _require_one_positive("water_level", options.water_level)
    wavelet = _check_wavelet(options.wavelet, shape, by_trace)
    epsilon, taper, least, most = _check_epsilon(
        shape, dt, options.epsilon, options.taper, max_epsilon
    )
    low, high = _check_band(band, dt, samples, wavelet)

    overhang = 0.0
    if wavelet is not None or band is not None:
        # Filters have tails, which must neither be cut at the record's end nor wrap round it.
        overhang = (wavelet.shape[-1] // 2 if wavelet is not None else 0) * dt + 2 / high
        padding += samples * dt / 16 + overhang
    axes = Band.of(dt, samples, low, high, overhang, padding)
    if options.method == REFLECTIVITY:
        axes = axes.untapered()
    reach = _reach(least, most, axes.step)
    are_fixed = not follows_horizons(options.generators)
    generators = _check_generators(options.generators if are_fixed else None, axes)
    limits = {"generators": None if are_fixed else options.generators}
    limits["subevents"] = options.subevents
    horizons = _check_horizons(limits, shape, samples * dt, by_trace)
    is_gated = generators[1] < axes.coarse_samples or jax.tree.leaves(horizons)
    if options.method == REFLECTIVITY and is_gated:
        raise InputError(
            "the reflectivity takes every generator below the top; give no bottom or horizon"
        )
    return Settings(
        epsilon,
        taper,
        wavelet,
        options.water_level,
        _check_method(options.method, options.order, options.iterations),
        axes,
        reach,
        generators,
        horizons,
    )


def _reach(least: tuple[float, float], most: tuple[float, float], step: float) -> Reach:
    """From the (epsilon, taper) in seconds that open first and last, and the coarse interval."""
    shortest, longest = least[0] / step, most[0] / step
    opens, _ = edges(shortest, least[1] / step)
    _, is_open = edges(longest, most[1] / step)
    # Where a taper varies, its hard stretches can open a sample before its narrow ramps do.
    opens = min(opens, shortest - 1)
    typical = shortest if shortest > 0 else longest / 2
    return Reach.between(float(opens), float(is_open), float(typical))


def is_real(value: Any, shape: tuple[int, ...] | None = ()) -> bool:
    """Whether `value`, traced or not, holds real numbers in this `shape`. None is any shape."""
    try:
        array = np.asarray(value) if is_concrete(value) else jnp.asarray(value)
    except (TypeError, ValueError):
        return False
    real = jnp.issubdtype(array.dtype, jnp.floating) or jnp.issubdtype(array.dtype, jnp.integer)
    return real and shape in (None, array.shape)


def _require_one_positive(name: str, value: Any, unit: str = "") -> None:
    if not is_real(value):
        raise InputError(f"{name} must be one number, not {_shown(value)}")
    require_positive(name, value, unit)


def _shown(value: Any) -> str:
    return textwrap.shorten(repr(value), 60)


def _check_method(name: str, order: Any, iterations: Any) -> Method:
    if name != REFLECTIVITY:
        require_choice("method", name, METHODS + TERMS)
    if not is_real(order) or order not in range(3, HIGHEST_ORDER + 1, 2):
        raise InputError(f"order must be odd, from 3 to {HIGHEST_ORDER}, not {order}")
    if not is_real(iterations) or iterations not in range(1, MOST_ITERATIONS + 1):
        raise InputError(
            f"iterations must be a whole number from 1 to {MOST_ITERATIONS}, not {iterations}"
        )
    return Method(name, int(order), int(iterations))


def require_trace_axes(name: str, value: Any, shape: tuple[int, ...], own_axes: int = 0) -> None:
    """Refuse a `value` that, but for its last `own_axes`, does not broadcast against the traces."""
    given = np.shape(value) if is_concrete(value) else jnp.asarray(value).shape
    axes = given[: len(given) - own_axes]
    sizes = zip(axes[::-1], shape[-2::-1], strict=False)
    if len(axes) >= len(shape) or any(size not in (1, full) for size, full in sizes):
        raise InputError(
            f"{name} has shape {given}, and the data's traces are arranged as {shape[:-1]}; "
            "give one for all traces, or an array that broadcasts against them"
        )


def _check_wavelet(wavelet: Any, shape: tuple[int, ...], by_trace: bool) -> Any:
    if wavelet is None:
        return None
    checked = as_wavelets(wavelet) if by_trace else as_wavelet(wavelet)
    require_trace_axes("the wavelet", checked, shape, own_axes=1)
    return np.asarray(wavelet, float) if is_concrete(wavelet) else checked


def _check_band(band: Any, dt: float, samples: int, wavelet: Any) -> tuple[float, float]:
    nyquist = 0.5 / dt
    if band is None:
        known = wavelet is not None and is_concrete(wavelet)
        return 0.0, highest_frequency(wavelet, dt) if known else nyquist
    if not is_real(band, (2,)) or not 0 <= band[0] < band[1]:
        raise InputError(f"band must be (low, high) in Hz with 0 <= low < high, not {band}")
    if band[1] > nyquist * (1 + 1e-6):
        raise InputError(
            f"the band reaches {band[1]:g} Hz, above the Nyquist frequency of {nyquist:g} Hz "
            f"for dt = {dt:g} s; lower it"
        )
    if band[1] * samples * dt < 1:
        raise InputError(
            f"the band ends at {band[1]:g} Hz, under one cycle in the record's {samples * dt:g} s; "
            "give it in Hz, and dt in seconds"
        )
    return float(band[0]), min(float(band[1]), nyquist)


def _check_epsilon(
    shape: tuple[int, ...], dt: float, epsilon: Any, taper: Any, max_epsilon: float | None
) -> tuple[Any, Any, tuple[float, float], tuple[float, float]]:
    """Epsilon and taper as arrays, then the (epsilon, taper) that open first and last."""
    epsilon = _as_curve("epsilon", epsilon, shape)
    require_positive("epsilon", epsilon, "s")
    if max_epsilon is not None:
        if not is_concrete(epsilon):
            epsilon = jnp.where(epsilon > max_epsilon, max_epsilon, epsilon)
        elif epsilon.max() > max_epsilon * (1 + 1e-6):
            raise InputError(
                f"epsilon reaches {epsilon.max():g} s, above max_epsilon = {max_epsilon:g} s; "
                "raise max_epsilon"
            )
    elif not is_concrete((epsilon, taper)):
        raise InputError(
            "epsilon or taper is traced, so shapes cannot be read from it; "
            "give max_epsilon, the largest value in seconds that either will take"
        )
    longest = float(epsilon.max() if max_epsilon is None else max_epsilon)
    if longest >= shape[-1] * dt:
        name = "epsilon" if max_epsilon is None else "max_epsilon"
        raise InputError(
            f"{name} ({longest:g} s) is not shorter than the trace ({shape[-1] * dt:g} s); "
            "it is in seconds, and about the wavelet's length"
        )

    widest, follows = longest, taper is None
    taper = epsilon if follows else _as_curve("taper", taper, shape)
    if not is_concrete(taper):
        taper = jnp.where(taper > longest, longest, taper)
    elif not np.all((taper >= 0) & (taper <= 2 * longest)):
        raise InputError(
            f"taper must lie between 0 and twice epsilon ({2 * longest:g} s), "
            f"but runs from {taper.min():g} to {taper.max():g} s"
        )
    elif not follows:
        widest = float(taper.max())
    if max_epsilon is not None:
        return epsilon, taper, (0.0, 0.0), (longest, widest)
    shortest = float(epsilon.min())
    return epsilon, taper, (shortest, shortest if follows else widest), (longest, widest)


def _as_curve(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    if not is_real(value, None):
        raise InputError(f"{name} must be in seconds, a number or an array, not {_shown(value)}")
    curve = np.atleast_1d(np.asarray(value, float)) if is_concrete(value) else jnp.atleast_1d(value)
    sizes = zip(curve.shape[::-1], shape[::-1], strict=False)
    if curve.ndim > len(shape) or any(size not in (1, full) for size, full in sizes):
        raise InputError(
            f"{name} has shape {np.shape(value)}, which does not broadcast to {shape}; its last "
            f"axis is time, so write {name}[:, None] for one value a trace"
        )
    return curve


def _check_horizons(
    limits: dict[str, Any], shape: tuple[int, ...], record: float, by_trace: bool
) -> Horizons:
    times = []
    for name, pair in limits.items():
        top, bottom = checked_limits(name, pair, record)
        if by_trace:
            require_trace_axes(f"the top of {name}", top, shape)
            require_trace_axes(f"the bottom of {name}", bottom, shape)
        elif len({np.shape(top), np.shape(bottom)} - {(), (1,)}) > 1 or (
            max(np.ndim(top), np.ndim(bottom)) > 1
        ):
            raise InputError(
                f"{name} has shapes {np.shape(top)} and {np.shape(bottom)}; give times, or rows "
                "of one length, from the steepest wave to the flattest"
            )
        require_order(name, top, bottom)
        times += [top, bottom]
    return Horizons(*times)


def _check_generators(generators: Any, band: Band) -> tuple[int, int]:
    if generators is None:
        return 0, band.coarse_samples
    record = band.samples * band.dt
    if np.shape(generators) == (2,) and all(t is None or is_real(t) for t in generators):
        top = 0.0 if generators[0] is None else generators[0]
        bottom = math.inf if generators[1] is None else generators[1]
        if bottom > record - band.dt:  # no bottom at all, which lets all-orders peel
            bottom = math.inf
        if 0 <= top < min(bottom, record):
            last = band.coarse_samples
            first = math.ceil(min(top / band.step, last) - 1e-6)
            stop = math.ceil(min(bottom / band.step, last) - 1e-6)
            return min(first, last - 1), max(stop, min(first + 1, last))
    raise InputError(
        f"generators must be (top, bottom) in seconds, with top < bottom and the top within "
        f"the record's {record:g} s, not {generators}"
    )
