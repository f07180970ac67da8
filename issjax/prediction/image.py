"""Prediction on stacks and migrated images, as processing really makes them."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from issjax.arrays import as_traces, as_wavelet, is_concrete, require_choice, require_positive
from issjax.devices import namespace
from issjax.errors import InputError
from issjax.prediction.image_series import Imaging, predict_stack
from issjax.prediction.options import Options, check_settings, is_real
from issjax.prediction.recorded import as_recorded
from issjax.prediction.result import deliver
from issjax.prediction.settings import Settings
from issjax.series.methods import METHODS
from issjax.transforms.stacking import Stacking
from issjax.transforms.wavelet import highest_frequency

USUAL_WATER_LEVEL = 0.07
USUAL_STRETCH_MUTE = 0.5
FAINTEST = 0.03
"""Share of the wavelet's peak amplitude at which the default band ends."""
STEEPEST_ANGLE = 70.0
FEWEST_WAVES, MOST_WAVES = 4, 12
FLAT_CYCLES, CYCLES_PER_WAVE = 40, 10
"""A record has a plane wave for each ten cycles of its highest frequency beyond the first forty.
Its multiples' moveout grows with them, and too few waves leave several copies of each."""
PADDING = 1 / 16
"""Share of the record that is added to its transform, for what migration moves."""


def predict_image(
    data: Any,
    *,
    dt: float,
    epsilon: Any,
    velocity: Any = None,
    stack_offsets: Any = None,
    stretch_mute: Any = None,
    stack_angles: Any = None,
    bin_size: Any = None,
    migrated: bool = True,
    max_dip: Any = 30.0,
    start: Any = 0.0,
    slownesses: int | None = None,
    method: str = "attenuator",
    wavelet: Any = None,
    band: Any = None,
    taper: Any = None,
    max_epsilon: float | None = None,
    order: int = 5,
    iterations: int = 2,
    generators: Any = None,
    water_level: Any = None,
    gain: Any = None,
    q: Any = None,
    subevents: Any = None,
    full_output: bool = False,
) -> Any:
    """Predict the internal multiples of a stack or a time-migrated image.

    NMO leaves multiples under-corrected, so a stack holds them later and duller than normal
    incidence does, and dip moves them again. The stack is taken for a sum of plane waves, each
    with its own multiples. Given a `bin_size`, these come from the multidimensional series.

    The arguments not listed are `predict_1d`'s. All those listed but `migrated` and `slownesses`
    may be traced. New values compile nothing new, if `band` and `max_epsilon` are given.

    Args:
        data: `[..., trace, time]`, or `[..., inline, crossline, time]` for a cube. Traces
            of zeros are holes: they are interpolated, and get no multiples.
        velocity: rows of two-way time in seconds and RMS velocity in m/s, or one velocity.
        stack_offsets: the nearest and farthest offset that were stacked, in metres.
        stretch_mute: the NMO stretch, `t_x / t_0 - 1`, beyond which they were muted. Default 0.5.
        stack_angles: instead of offsets, the least and greatest angle of incidence, in degrees.
            With neither, the data are taken for normal incidence.
        bin_size: metres between traces; for a cube, between inlines and between crosslines.
            None predicts each trace alone, as if the earth were flat.
        migrated: False for a stack that is not. It is migrated, and its multiples demigrated.
        max_dip: degrees. Steeper events are faded out as noise, and make no multiples.
        start: time of the first sample, in seconds.
        slownesses: how many plane waves stand for the stack. By default 4 to 12, with its length.
        method: under dip, "all-orders" models the multiples up to `order` from the primaries.
        wavelet: one for all traces, as it was before NMO stretched it.
        epsilon: under dip, an array's mean over the traces serves them all.
        water_level: by default 0.07.

    Returns:
        The multiples, shaped like `data`.

    Under faster rock, a multiple that normal incidence has at 0.8 s stacks a sample later:

    >>> from issjax.modelling import ricker
    >>> wavelet = ricker(20, 0.004)
    >>> spikes = jnp.zeros(256).at[50].set(0.3).at[125].set(0.3)
    >>> data = jnp.convolve(spikes, wavelet, "same")
    >>> made = dict(velocity=[[0.5, 1800], [1.0, 2200]], stack_angles=(0, 30))
    >>> multiples = predict_image(data, dt=0.004, epsilon=0.06, wavelet=wavelet, **made)
    >>> int(multiples.argmin())
    201
    """
    imaging = _check_imaging(bin_size, max_dip, migrated)
    lateral = ((), ("trace",), ("inline", "crossline"))[len(imaging.bin_size) if imaging else 0]
    data = as_traces(data, "data", (*lateral, "time"))
    require_choice("method", method, METHODS)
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
        water_level=USUAL_WATER_LEVEL if water_level is None else water_level,
        gain=gain,
        q=q,
        subevents=subevents,
    )
    settings = _check_settings(data.shape, options)
    if velocity is None and any(x is not None for x in (stack_offsets, stack_angles, bin_size)):
        raise InputError(
            "stack_offsets, stack_angles and bin_size each need a velocity; give rows of two-way "
            "time in seconds and RMS velocity in m/s"
        )
    stacking = Stacking(
        _check_velocity(velocity),
        *_check_spread(stack_offsets, stretch_mute, stack_angles),
        _numbers("start", start, (), "one time in seconds"),
        _check_waves(slownesses, settings),
    )
    predict = partial(predict_stack, stacking=stacking, imaging=imaging)
    prediction = as_recorded(predict, data, settings, options)
    return deliver(prediction, data, settings, full_output, "traces")


def _check_settings(shape: tuple[int, ...], options: Options) -> Settings:
    """Settings on the shortest axes that will do, since the work goes as their product."""
    wavelet, band = options.wavelet, options.band
    if wavelet is not None:
        checked = as_wavelet(wavelet)
        wavelet = np.asarray(wavelet, float) if is_concrete(wavelet) else checked
    _numbers("dt", options.dt, (), "one number")
    if band is None and wavelet is not None and is_concrete((wavelet, options.dt)):
        require_positive("dt", options.dt, "s")
        band = 0.0, highest_frequency(wavelet, options.dt, FAINTEST)
    padding = PADDING * shape[-1] * options.dt
    settings = check_settings(
        shape, replace(options, wavelet=None, band=band), padding, by_trace=True
    )
    return replace(settings, wavelet=wavelet, water_level=_floats(settings.water_level))


def _floats(value: Any) -> Any:
    """One type for any numbers, so that 20 and 20.0 share a compilation."""
    return np.asarray(value, float) if is_concrete(value) else jnp.asarray(value, float)


def _numbers(name: str, value: Any, shape: tuple[int, ...], wanted: str) -> Any:
    if not is_real(value, shape) or (is_concrete(value) and not np.isfinite(value).all()):
        raise InputError(f"{name} must be {wanted}, not {value!r:.60}")
    return _floats(value)


def _check_velocity(velocity: Any) -> Any:
    if velocity is None:
        return None
    wanted = "rows of two-way time in seconds and RMS velocity in m/s"
    if is_real(velocity):
        velocity = [[0.0, velocity]]
    rows = len(velocity) if is_real(velocity, None) else 0
    table = _numbers("velocity", velocity, (max(rows, 1), 2), wanted)
    require_positive("velocity", table[:, 1], "m/s")
    if is_concrete(table) and np.any(np.diff(table[:, 0]) <= 0):
        raise InputError(f"the velocity's times must rise; give {wanted}, in order of time")
    return table


def _check_spread(offsets: Any, mute: Any, angles: Any) -> tuple[Any, Any, Any]:
    """The offsets, their mute and the angles, as arrays or None."""
    if offsets is not None and angles is not None:
        raise InputError("a stack is of offsets or of angles; give stack_offsets or stack_angles")
    if offsets is None and mute is not None:
        raise InputError("stretch_mute cuts a stack's offsets; give stack_offsets too")
    if angles is not None:
        return None, None, _check_range("stack_angles", angles, STEEPEST_ANGLE, "degrees")
    if offsets is None:
        return None, None, None
    mute = _numbers("stretch_mute", USUAL_STRETCH_MUTE if mute is None else mute, (), "one number")
    require_positive("stretch_mute", mute)
    return _check_range("stack_offsets", offsets, math.inf, "metres"), mute, None


def _check_range(name: str, value: Any, most: float, unit: str) -> Any:
    limit = f" <= {most:g}" if most < math.inf else ""
    wanted = f"(least, greatest) in {unit}, with 0 <= least <= greatest{limit}"
    pair = _numbers(name, value, (2,), wanted)
    if is_concrete(pair) and not 0 <= pair[0] <= pair[1] <= most:
        raise InputError(f"{name} must be {wanted}, not {pair[0]:g} and {pair[1]:g}")
    return pair


def _check_waves(slownesses: Any, settings: Settings) -> int:
    if slownesses is None:
        cycles = settings.band.high * settings.band.samples * settings.band.dt
        waves = round((cycles - FLAT_CYCLES) / CYCLES_PER_WAVE)
        return min(max(waves, FEWEST_WAVES), MOST_WAVES)
    if not (is_concrete(slownesses) and is_real(slownesses) and slownesses in range(2, 65)):
        raise InputError(f"slownesses must be a whole number from 2 to 64, not {slownesses}")
    return int(slownesses)


def _check_imaging(bin_size: Any, max_dip: Any, migrated: Any) -> Imaging | None:
    if not isinstance(migrated, bool | np.bool_):
        raise InputError(f"migrated must be True or False, not {migrated!r:.60}")
    if bin_size is None:
        return None
    shape = () if is_real(bin_size) else (2,)
    sizes = _numbers("bin_size", bin_size, shape, "a number of metres, or two for a cube")
    require_positive("bin_size", sizes, "m")
    max_dip = _numbers("max_dip", max_dip, (), "one angle in degrees")
    if is_concrete(max_dip) and not 0 < max_dip <= 90:
        raise InputError(f"max_dip must lie above 0 and up to 90 degrees, not {max_dip:g}")
    return Imaging(namespace(sizes).atleast_1d(sizes), max_dip, bool(migrated))
