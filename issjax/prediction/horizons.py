"""Limits on generators and subevents that vary from trace to trace, or are traced."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from issjax.arrays import is_concrete
from issjax.errors import InputError
from issjax.series.gates import Gates, below
from issjax.transforms.band import Band


class Horizons(NamedTuple):
    """Times in seconds, `[...]`. None is no limit."""

    generator_top: Any = None
    generator_bottom: Any = None
    subevent_top: Any = None
    subevent_bottom: Any = None

    def gates(self, band: Band, dtype: Any) -> Gates:
        """On the band's coarse axis."""
        below_top, below_bottom, after_first, after_last = (
            None if time is None else below(time / band.step, band.coarse_samples, dtype)
            for time in self
        )
        subevents = after_first
        if after_last is not None:
            subevents = (1 - after_last) * (1 if after_first is None else after_first)
        return Gates(below_top, None if below_bottom is None else 1 - below_bottom, subevents)


def follows_horizons(limits: Any) -> bool:
    """Whether a pair of `limits` holds an array or a traced time, and so cannot fix shapes."""
    if not is_concrete(limits):
        return True
    is_pair = isinstance(limits, tuple | list) or np.ndim(limits) > 0
    return is_pair and len(limits) == 2 and any(np.ndim(x) for x in limits)


def checked_limits(name: str, limits: Any, record: float) -> tuple[Any, Any]:
    """A top and a bottom as arrays or None. A bottom past the `record`'s end is none."""
    if limits is None:
        return None, None
    try:
        top, bottom = (_as_times(x) for x in limits)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be (top, bottom), each None, a time in seconds or an array of them, "
            f"not {' '.join(repr(limits).split()):.60}"
        ) from None
    known = [x for x in (top, bottom) if x is not None and is_concrete(x)]
    if any(np.isnan(x).any() for x in known):
        raise InputError(f"{name} holds NaN; interpolate across the horizon's holes")
    if top is not None and is_concrete(top) and top.min() >= record:
        raise InputError(
            f"the top of {name} is at {top.min():g} s or later, and the record ends at "
            f"{record:g} s; give it in seconds"
        )
    if bottom is not None and is_concrete(bottom) and not bottom.ndim and bottom >= record:
        bottom = None
    return top, bottom


def require_order(name: str, top: Any, bottom: Any) -> None:
    """Refuse horizons that cross. They must broadcast together."""
    is_known = top is not None and bottom is not None and is_concrete((top, bottom))
    if is_known and (crossed := top > bottom).any():
        raise InputError(
            f"the top of {name} lies below its bottom at {crossed.sum()} of {crossed.size} "
            f"places, by up to {np.max(top - bottom):.3g} s; give the shallower horizon first"
        )


def _as_times(value: Any) -> Any:
    if value is None:
        return None
    return np.asarray(value, float) if is_concrete(value) else jnp.asarray(value, float)
