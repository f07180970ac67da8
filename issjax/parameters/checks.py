"""Parameters against the data they are meant for, before any time is spent."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.parameters.declaration import PRESTACK, Record, flag
from issjax.parameters.field import Field
from issjax.parameters.kinds import is_traced
from issjax.parameters.stacking import check_stacking
from issjax.parameters.table import DECLARED, Parameters

FEWEST_SAMPLES = 16
C0 = "the velocity in m/s at the sources and receivers (about 1500 in sea water)"


def check_record(parameters: Parameters, record: Record, name: str) -> None:
    """Refuse values that break their rules on the time axis of the data called `name`."""
    if record.samples < FEWEST_SAMPLES:
        raise InputError(
            f"{name} has {record.samples} samples a trace, too few to hold a multiple; "
            f"{FEWEST_SAMPLES} or more are needed"
        )
    if parameters.dt is not None and not math.isclose(parameters.dt, record.dt, rel_tol=1e-6):
        raise InputError(
            f"the parameters were chosen for dt = {parameters.dt:g} s and {name} has "
            f"{record.dt:g} s; run without --parameters"
        )
    for key, value in parameters.given().items():
        cases = value.extremes if isinstance(value, Field) else [value]
        for rule in () if is_traced(value) else DECLARED[key].rules:
            if not all(rule.holds(case, record) for case in cases):
                text = rule.text.format(length=record.length, nyquist=record.nyquist)
                raise InputError(f"{flag(key)} is {shown(value, 'g')}; it must {text}")
    longest = parameters.longest_epsilon
    if longest and parameters.taper and parameters.taper > 2 * longest:
        raise InputError(
            f"--taper is {parameters.taper:g}; it must not pass twice epsilon, {2 * longest:g} s"
        )
    if isinstance(parameters.wavelet, Field) and not np.isfinite(parameters.wavelet.extremes).all():
        raise InputError("the wavelets hold NaN or infinite samples; give even a dead trace one")


def check_mode(parameters: Parameters, name: str, reason: str) -> None:
    """Refuse what the mode does not take. `reason` says why `name` is treated in it."""
    for key, value in parameters.given().items():
        declared = DECLARED[key]
        if not declared.modes or parameters.mode in declared.modes:
            continue
        # Lines are stored with the key of their shots, and old files with values for new keys.
        if (key, value) != ("key", "sx,sy") and value != declared.implied_by(1):
            raise InputError(
                f"{flag(key)} is for --mode {' or '.join(declared.modes)}, and {name} is "
                f"treated in {parameters.mode} {reason}; leave it out, or give --mode"
            )


def check_prediction(parameters: Parameters, name: str, reason: str) -> None:
    """Refuse to predict without what cannot be chosen from the data."""
    check_stacking(parameters, parameters.mode, name)
    has_depths = parameters.source_depth or parameters.receiver_depth
    if parameters.deghost and not has_depths:
        raise InputError("--deghost needs --source-depth, --receiver-depth or both, in metres")
    if parameters.deghost and parameters.radiation == "dipole":
        raise InputError(
            "--deghost is for pressure from a monopole, and a dipole's ghost has the other sign; "
            "leave out either it or --radiation dipole"
        )
    if parameters.keep_internal and not (parameters.deghost or parameters.surface_multiples):
        raise InputError("--keep-internal leaves nothing to remove; add --surface-multiples")
    if parameters.statics == "elevations" and parameters.c0 is None:
        raise InputError(f"--statics elevations turns heights into times with --c0, {C0}; give it")
    if parameters.nmo and not parameters.velocity:
        raise InputError(
            "--nmo needs --velocity, the function that the gathers were moved out with"
        )
    if parameters.velocity_field and not parameters.velocity:
        raise InputError("velocity_field needs velocity; give that as a dictionary by location")
    if parameters.velocity and parameters.mode in PRESTACK:
        return  # it gives c0
    if parameters.c0 is None and parameters.mode in PRESTACK:
        raise InputError(
            f"{name} is treated as gathers {reason}, which needs --c0, {C0}; "
            "give it or --velocity, or --mode 1d if this is a stack"
        )
    if parameters.c0 is None and has_depths:
        raise InputError(f"depths are turned into times with --c0, {C0}; give it")


def warn_of_unused(names: Iterable[str], parameters: Parameters) -> None:
    """Tell the user of each of `names` that plays no part in the complete `parameters`."""
    for name in names:
        if not parameters.uses(name):
            reason = DECLARED[name].used.text
            warnings.warn(f"{flag(name)} was not used: it is used only {reason}", stacklevel=1)


def summary(parameters: Parameters) -> list[str]:
    """A line for each value that a processor would note."""
    lines = []
    for name, value in parameters.given().items():
        unit = DECLARED[name].unit
        if (
            unit is not None
            and parameters.uses(name)
            and not is_traced(value)
            and value != math.inf
        ):
            lines.append(f"{name.replace('_', ' '):14} {shown(value, '.4g')} {unit}".rstrip())
    return lines


def shown(value: Any, form: str) -> str:
    """`value` as it would be typed, with numbers in `form`; the start of a long list."""
    if isinstance(value, tuple):
        return " ".join(shown(x, form) for x in value[:8]) + " ..." * (len(value) > 8)
    return value if isinstance(value, str) else format(value, form)
