"""What issjax raises and warns of."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


class ConvergenceWarning(UserWarning):
    """An iteration did not settle, or not on anything sensible, so distrust its result."""


class SamplingWarning(UserWarning):
    """The data are sampled too coarsely for part of what was asked."""
