"""The reflectivity, with wavelet, gain and absorption chosen as they are for `demultiple`."""

from dataclasses import dataclass, replace
from typing import Any

from issjax.errors import InputError, refuse_keywords
from issjax.geometries.base import Geometry, Separation
from issjax.geometries.panels import Panels
from issjax.matching import live_samples
from issjax.parameters import Parameters
from issjax.parameters.series import NOT_FOR_REFLECTIVITY
from issjax.parameters.table import PREDICTING, SUBTRACTING, names_in
from issjax.prediction.reflectivity import ITERATIONS, peeled_reflectivity
from issjax.series.methods import REFLECTIVITY
from issjax.workflow.demultiple import keywords_for_flags, planned, run_on_traces
from issjax.workflow.inputs import unwrapped, wrapped_like
from issjax.workflow.multiples import FromSeries
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import Plan

DIRECT = "gain", "q", "c0", "source", "band", "water_level", "iterations"
"""The keywords that need no choosing once the wavelet is given."""
OF_THE_DATA = "mode", "conditioning", "undefined"
ITERATED_MODES = "2d", "3d"


@dataclass(frozen=True)
class Peeled(FromSeries):
    """What stands between the data and their reflectivity, in place of the multiples."""

    name = "reflectivity"
    failure = (
        "the reflectivity is degraded on {count} {unit}, which reflect more than an earth can and "
        "were corrected only in part; check the wavelet's scale, or attenuate the noise first"
    )

    def separate(
        self, parameters: Parameters, geometry: Geometry, piece: Panels, working: Any
    ) -> Separation:
        if parameters.mode not in ITERATED_MODES:
            parameters = parameters.filled(iterations=ITERATIONS)
        # This method is no choice of a user's, so it passes by the parameters' checks.
        parameters = replace(parameters, method=REFLECTIVITY)  # type: ignore[arg-type]
        return super().separate(parameters, geometry, piece, working)


@dataclass(frozen=True)
class ReflectivityPlan(Plan):
    """Chooses as for all-orders, and then peels. Nothing is matched, and no change is limited."""

    @classmethod
    def of(cls, plan: Plan) -> "ReflectivityPlan":
        asked = plan.asked.changed(method="all-orders", **dict.fromkeys(names_in(*SUBTRACTING)))
        if asked.domain == "pseudo-depth":
            asked = asked.changed(domain="plane-wave")
        return cls(asked, plan.named, plan.survey, subtracting=False, waived=plan.waived)

    def finish(self, start: Pipeline, parameters: Parameters) -> Pipeline:
        return replace(super().finish(start, parameters), source=Peeled())


def reflectivity(
    data: Any,
    *,
    dt: float | None = None,
    wavelet: Any = None,
    offsets: Any = None,
    dx: float | None = None,
    parameters: Parameters | None = None,
    full_output: bool = False,
    **named: Any,
) -> Any:
    """The reflection coefficients with the data's wavelet: what a well synthetic shows.

    Traces, and the plane waves of gathers, are peeled layer by layer. That removes internal
    multiples of every period and restores transmission losses. A line keeps its multiples shorter
    than epsilon. Gain and absorption stay as they are in the data.

    Given `wavelet`, and of the other keywords only `gain`, `q`, `c0`, `source`, `band`,
    `water_level` and `iterations`, nothing is fitted: this is then a pure function for `jax.jit`,
    `jax.vmap` and `jax.grad`. Otherwise what is missing is chosen as by `demultiple`.

    Args:
        data: `[..., time]`. With `offsets` it is gathers, and with `dx` a line, as in `demultiple`.
        dt: sample interval in seconds, unless `parameters` or a time coordinate hold it.
        wavelet: odd length, middle sample at time zero, true amplitude. `[1.0]` is none.
        parameters: those of a `demultiple` result, or from `Parameters.load`.
        full_output: where nothing is fitted, return `.traces` with their status `.degraded`,
            `.overload` and `.misfit`, which can be read under `jit` too.
        **named: keys of the parameter file, such as `c0`, `gain` or `q`.

    Returns:
        Traces shaped like `data`. Where noise or a weak wavelet implies an earth that reflects
        more than it receives they are corrected in part, with a `ConvergenceWarning` outside `jit`.

    >>> import numpy as np
    >>> data = np.zeros(12)
    >>> data[[2, 6, 10]] = 0.5, 0.3, -0.06  # two primaries and their multiple
    >>> [round(abs(float(r)), 2) for r in reflectivity(data, dt=0.004, wavelet=[1.0])[2::4]]
    [0.5, 0.4, 0.0]
    """
    taken = [
        x for x in (*names_in(*PREDICTING), "c0", *OF_THE_DATA) if x not in NOT_FOR_REFLECTIVITY
    ]
    refuse_keywords("reflectivity", named, [*taken, "offsets", "dx", "parameters", "full_output"])
    named = {name: value for name, value in named.items() if value is not None}
    is_direct = wavelet is not None and parameters is None and dx is None
    if is_direct and set(named) <= set(DIRECT):
        return _direct(data, dt, wavelet, offsets, named, full_output)
    if full_output:
        raise InputError(
            f"full_output needs the wavelet, and no other keywords than {', '.join(DIRECT)}; "
            "without it, degraded traces are reported by a ConvergenceWarning"
        )
    with keywords_for_flags():
        named["wavelet"] = wavelet
        asked, traces, shape = planned(data, dt, offsets, dx, None, parameters, named, False)
        plan = ReflectivityPlan.of(asked)
        start = plan.start()
        choice = plan.choose(start, lambda indices: traces[indices])
        if choice is None:
            return wrapped_like(data, traces.reshape(shape).copy())
        result, _ = run_on_traces(plan.finish(start, choice.parameters), traces)
    return wrapped_like(data, result.reshape(shape))


def _direct(
    data: Any, dt: Any, wavelet: Any, offsets: Any, named: dict[str, Any], full_output: bool
) -> Any:
    array = unwrapped(data)
    dt = array.dt if dt is None else dt
    if dt is None:
        raise InputError("dt is None; give the sample interval in seconds")
    offsets = array.offsets if offsets is None and "c0" in named else offsets
    result = peeled_reflectivity(
        array.values, dt=dt, wavelet=wavelet, offsets=offsets, start=array.t0, **named
    )
    traces = result.traces * live_samples(array.values)  # mutes and dead traces stay zero
    result = replace(result, traces=wrapped_like(data, traces))
    if full_output:
        return result
    result.warn_if_degraded("traces" if offsets is None else "gathers")
    return result.traces
