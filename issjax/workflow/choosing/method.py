"""The best method that what is known of the wavelet allows."""

import logging
import warnings

from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)


def choose_method(choice: Choice, sample: Sample) -> Choice:
    if not choice.parameters.method:
        method, reason = _best_method(choice)
        log.info(f"method: {method}, since {reason}")
        choice = choice.filled(method=method)
    if choice.doubt and choice.parameters.method != "attenuator":
        warnings.warn(
            f"{choice.parameters.method} needs the wavelet's scale, but {choice.doubt}; a weak "
            "earth is assumed, on which it is little more than the attenuator",
            stacklevel=1,
        )
    return choice


def _best_method(choice: Choice) -> tuple[str, str]:
    if choice.parameters.order:
        return "series", "an order was given"
    if choice.doubt:
        return "attenuator", f"the wavelet's scale is undetermined: {choice.doubt}"
    is_fitted = choice.fitted and choice.parameters.wavelet != choice.asked.wavelet
    source = "set by the multiples" if is_fitted else "given"
    return "all-orders", f"the wavelet's scale is {source}"
