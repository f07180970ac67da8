"""What issjax raises and warns of."""

from collections.abc import Collection
from difflib import get_close_matches


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


class NonFiniteError(InputError):
    """A file holds NaN or infinite samples. A job that met them can go on by reading zeros."""


class ConvergenceWarning(UserWarning):
    """An iteration did not settle, or not on anything sensible, so distrust its result."""


class SamplingWarning(UserWarning):
    """The data are sampled too coarsely for part of what was asked."""


def refuse_keywords(function: str, given: Collection[str], known: Collection[str]) -> None:
    """Raise as Python does for a keyword that `function` lacks, and suggest the nearest."""
    for name in given:
        if name not in known:
            nearest = get_close_matches(name, known, 1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
