"""What passes along the chain of choices."""

from dataclasses import dataclass, replace
from typing import Any, Self

from issjax.fitting.wavelet import WaveletFit
from issjax.parameters import Parameters
from issjax.workflow.evidence import Evidence


@dataclass(frozen=True)
class Choice:
    asked: Parameters
    """What the user gave."""
    parameters: Parameters
    """That, and what has been chosen so far."""
    fit: WaveletFit | None = None
    """The wavelet's, if it was estimated."""
    evidence: Evidence | None = None
    figures: tuple[Any, ...] = ()
    """Pairs of a name and a function that draws how something was chosen, such as a well tie."""

    def filled(self, **choices: Any) -> Self:
        """With `choices` wherever the parameters have no value yet."""
        return replace(self, parameters=self.parameters.filled(**choices))
