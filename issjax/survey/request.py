"""What a user asks for, checked against the file before JAX is loaded or time is spent."""

import math
from dataclasses import dataclass, field, replace

from issjax.errors import InputError
from issjax.io import read_wavelet
from issjax.io.gathers import classify, find_key
from issjax.io.geometry import Geometry
from issjax.io.reader import TraceFile
from issjax.survey.recipe import Recipe

FEWEST_SAMPLES = 16
C0 = "the velocity in m/s at the sources and receivers (about 1500 in sea water)"
_POSITIVE = (
    *("c0", "aperture", "decon", "epsilon", "max_slowness", "max_wavenumber", "water_level"),
    *("iterations", "sigma", "level"),
)
_NOT_NEGATIVE = "source_depth", "receiver_depth", "taper", "filter_length", "damping"
_WITHIN_TRACE = "epsilon", "decon", "filter_length"
_MODES_OF = {
    "source": ("1.5d", "2d"),
    "key": ("1.5d",),
    "domain": ("1.5d",),
    "max_slowness": ("1.5d",),
    "max_wavenumber": ("1.5d",),
    "aperture": ("2d",),
}


@dataclass(frozen=True)
class Request:
    path: str
    outputs: dict[str, str]
    """File names, by what `Flow.process` calls their contents."""
    recipe: Recipe = field(default_factory=Recipe)
    predictions: str | None = None
    wavelet: str | None = None
    plot: str | None = None
    save_parameters: str | None = None
    dt: float | None = None
    zero_nonfinite: bool = False
    chunk: int | None = None
    resume: bool = False


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def starting_recipe(request: Request, source: TraceFile, geometry: Geometry) -> tuple[Recipe, str]:
    """The request's recipe with all that the headers decide, and a sentence on that."""
    recipe = request.recipe
    if source.samples < FEWEST_SAMPLES:
        raise InputError(
            f"{source.name} has {source.samples} samples a trace, too few to hold a multiple; "
            f"{FEWEST_SAMPLES} or more are needed"
        )
    if recipe.dt is not None and not math.isclose(recipe.dt, source.dt, rel_tol=1e-6):
        raise InputError(
            f"the parameters were chosen for dt = {recipe.dt:g} s and {source.name} has "
            f"{source.dt:g} s; run without --parameters"
        )
    if request.wavelet:
        recipe = replace(recipe, wavelet=tuple(read_wavelet(request.wavelet, source.dt).tolist()))
        if recipe.decon is not None:
            raise InputError("--decon changes each trace's wavelet; give either it or --wavelet")
    _check_numbers(recipe, source)

    kind = classify(geometry)
    reason = "as asked" if recipe.mode else f"since {kind.reason}"
    recipe = recipe.filled(dt=source.dt, mode="1.5d" if kind.prestack or recipe.key else "1d")
    for name in recipe.given(*_MODES_OF):
        if recipe.mode not in _MODES_OF[name] and (name, recipe.key) != ("key", "sx,sy"):
            raise InputError(
                f"{flag(name)} is for --mode {' or '.join(_MODES_OF[name])}, and {source.name} is "
                f"treated in {recipe.mode} {reason}; leave it out, or give --mode"
            )
    if recipe.deghost and not (recipe.source_depth or recipe.receiver_depth):
        raise InputError("--deghost needs --source-depth, --receiver-depth or both, in metres")
    if recipe.c0 is None and request.predictions is None:
        if recipe.mode != "1d":
            raise InputError(
                f"{source.name} is treated as gathers {reason}, which needs --c0, {C0}; "
                "give it, or --mode 1d if this is a stack"
            )
        if recipe.source_depth or recipe.receiver_depth:
            raise InputError(f"depths are turned into times with --c0, {C0}; give it")
    if recipe.mode == "1d":
        return recipe, f"a stack (1d), {reason}"
    if recipe.mode == "2d":
        return recipe.filled(key="sx,sy"), "a line of shots (2d), as asked"
    recipe = recipe if recipe.key is not None else replace(recipe, key=find_key(geometry) or "")
    return recipe, f"{f'gathers by {recipe.key}' if recipe.key else 'one gather'} (1.5d), {reason}"


def _check_numbers(recipe: Recipe, source: TraceFile) -> None:
    record, nyquist = source.samples * source.dt, 0.5 / source.dt

    def require(name: str, holds: bool, rule: str) -> None:
        if not holds:
            value = getattr(recipe, name)
            shown = " ".join(f"{x:g}" for x in (value if isinstance(value, tuple) else [value]))
            raise InputError(f"{flag(name)} is {shown}; it must {rule}")

    for name, value in recipe.given(*_POSITIVE).items():
        require(name, 0 < value < math.inf, "be positive and finite")
    for name, value in recipe.given(*_NOT_NEGATIVE).items():
        require(name, 0 <= value < math.inf, "be finite and not negative")
    for name, value in recipe.given(*_WITHIN_TRACE).items():
        require(name, value < record, f"be in seconds, and shorter than the trace's {record:g} s")
    for name, corners in recipe.given("band", "bandpass").items():
        rising = list(corners) == sorted(corners) and 0 <= corners[0] < corners[-1]
        require(name, rising, "rise, in hertz, from 0 or more")
        limit = f"not pass the Nyquist frequency of {nyquist:g} Hz"
        require(name, corners[-1] <= nyquist * (1 + 1e-6), limit)
    if recipe.order is not None:
        require("order", recipe.order >= 3 and recipe.order % 2 == 1, "be odd, and 3 or more")
    if recipe.max_change is not None:
        require("max_change", recipe.max_change > 0, "be positive")
    if recipe.window:
        traces, seconds = recipe.window
        require("window", traces >= 0 and seconds > 0, "be traces, 0 or more, then seconds")
    if recipe.generators:
        require(
            "generators", recipe.generators[0] < recipe.generators[1], "be a top, then a bottom"
        )
    if recipe.mute:
        time, velocity = recipe.mute
        require("mute", math.isfinite(time) and velocity > 0, "be seconds, then a velocity in m/s")
