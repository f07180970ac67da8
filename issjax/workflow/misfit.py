"""The automatic fit's own loss, as a pure function of the data and of named values."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from issjax.errors import InputError, refuse_keywords
from issjax.fitting.coherence import usual_reach
from issjax.fitting.misfit import Misfit, Whitening, between_mutes
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.fitting.starts import THIN_BED_EPSILON
from issjax.geometries.fields import numbers_of
from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED, PREDICTING
from issjax.workflow.demultiple import ARGUMENTS, keywords_for_flags, planned, run_on_traces
from issjax.workflow.tracing import WAIVED, explaining_tracers, with_usual_choices

UNLIMITED = {"subtraction": "direct", "max_change": np.inf}


def misfit(
    data: Any,
    *,
    parameters: Parameters,
    offsets: Any = None,
    dx: float | None = None,
    dy: float | None = None,
    **named: Any,
) -> jax.Array:
    """The scalar that the automatic fit lowers. It needs no primaries, so it can train a network.

    The predicted multiples are subtracted as they are. What is left is whitened, in frequency and
    along a stack's dip, and the misfit is the mean logarithm of its local power, less that of the
    data: 0 is no gain, and -0.23 a result one decibel quieter. An epsilon shorter than the
    wavelet adds the square of the logarithm of their ratio, so that a learned one cannot collapse.

    It is differentiable in every value that `demultiple` takes traced. The whitening follows from
    the data and `parameters` alone, so no named value can lower the misfit by changing it.

    Args:
        data: as for `demultiple`, and likewise `offsets`, `dx` and `dy`.
        parameters: those of an earlier result on data of this kind. They must hold a wavelet.
        **named: values in their place, such as `wavelet`, `gain`, `q`, or `epsilon` with
            `max_epsilon`.
    """
    refuse_keywords("misfit", named, [*DECLARED, *ARGUMENTS])
    if not isinstance(parameters, Parameters) or parameters.wavelet is None:
        raise InputError(
            "misfit needs parameters that hold a wavelet; call demultiple once outside jit, vmap "
            "and grad, and pass parameters=result.parameters"
        )

    def separated(values: dict[str, Any]) -> tuple[Any, Any, Any]:
        """The survey, the traces with their internal multiples in them, and those multiples."""
        plan, traces, _ = planned(data, None, offsets, dx, dy, stored, values | UNLIMITED)
        plan = replace(plan, asked=with_usual_choices(plan.asked), waived=WAIVED)
        if plan.missing:
            raise InputError(
                f"misfit chooses nothing, and lacks {', '.join(plan.missing)}; give it"
            )
        pipeline = plan.start()
        result, multiples = run_on_traces(pipeline, traces)
        return pipeline.geometry, result + multiples, multiples

    stored = parameters.changed(guessed=None)
    with keywords_for_flags(), explaining_tracers({"data": data} | named):
        geometry, traces, multiples = separated(named)
        guide = multiples
        if named and not stored.missing(PREDICTING):
            guide = separated({})[2]

    with jax.ensure_compile_time_eval():
        source = _source_spectrum(stored)
    whitening = Whitening(traces, between_mutes(traces), _period(source, stored, geometry.length))
    white = whitening(traces)
    reach = 0 if geometry.has_moveout else usual_reach(len(traces))
    loss = Misfit(whitening, jax.lax.stop_gradient(white - whitening(guide)), reach)
    change = loss.mean_change(white, white - whitening(multiples))

    # No fit is drawn to a shorter epsilon, since the primaries would hide the harm that it does.
    epsilon = jnp.asarray(numbers_of(named.get("epsilon", stored.epsilon)))
    shortfall = jnp.log(THIN_BED_EPSILON * source.whitened().epsilon / epsilon).clip(0)
    return change + jnp.mean(shortfall**2)


def _source_spectrum(parameters: Parameters) -> Spectrum:
    """Of the wavelet, or of the first trace's."""
    assert parameters.dt
    wavelets = np.asarray(numbers_of(parameters.wavelet), float)
    first = wavelets.reshape(-1, wavelets.shape[-1])[0]
    return estimate_spectrum(np.pad(first, len(first)), dt=parameters.dt)


def _period(source: Spectrum, parameters: Parameters, length: float) -> float:
    """In samples: that of the middle of the wavelet's band, a third of the way down the record."""
    q = np.mean(numbers_of(np.inf if parameters.q is None else parameters.q))
    kept = source.amplitude * np.exp(-np.pi * source.frequencies * length / 3 / q)
    return 1 / replace(source, amplitude=kept / kept.max()).whitened().centre / source.dt
