"""What passes along the chain of choices."""

from dataclasses import dataclass, replace
from typing import Any, Self

from issjax.parameters import Parameters
from issjax.workflow.evidence import Evidence


@dataclass(frozen=True)
class Choice:
    asked: Parameters
    """What the user gave."""
    parameters: Parameters
    """That, and what has been chosen so far."""
    fitted: bool = False
    """Whether the multiples in the data have borne the model out."""
    doubt: str = ""
    """Why the wavelet's scale is not known; empty if it is."""
    promising: bool = True
    """False where the search saw nothing, on enough traces to be believed."""
    evidence: Evidence | None = None
    figures: tuple[Any, ...] = ()
    """Pairs of a name and a function that draws how something was chosen, such as a well tie."""

    def filled(self, **choices: Any) -> Self:
        """With `choices` wherever the parameters have no value yet."""
        return replace(self, parameters=self.parameters.filled(**choices))
