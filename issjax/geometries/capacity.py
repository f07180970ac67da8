"""Refusing a line's windows or an area's patches that will not fit, before anything is fitted."""

import math
from collections.abc import Callable

from issjax.errors import InputError
from issjax.hardware import memory
from issjax.parameters import Parameters

COPIES = 6
"""Of a window's samples that are held outside the prediction."""
SPARE = 0.8
"""Share of the memory that a suggested job takes."""
SHRINK, SHRINKS = 0.9, 60
"""Suggestions are sought in steps of this ratio, and in at most so many."""


def require_memory(
    parameters: Parameters, needs: Callable[[Parameters], float], subject: str
) -> None:
    """`needs` gives the bytes for any parameters, and `subject` says what is too large."""
    needed, available = needs(parameters), memory()
    if needed <= available:
        return
    aperture, band = parameters.aperture, parameters.band
    assert aperture

    def largest(changed: Callable[[float], Parameters]) -> float | None:
        for step in range(1, SHRINKS):
            try:
                if needs(changed(SHRINK**step)) <= SPARE * available:
                    return SHRINK**step
            except InputError:  # too small to make sense
                break
        return None

    remedies = []
    if share := largest(lambda x: parameters.changed(aperture=x * aperture)):
        remedies.append(f"--aperture {math.floor(share * aperture)} or less")
    if band and (share := largest(lambda x: parameters.changed(band=(band[0], x * band[1])))):
        remedies.append(f"--band {band[0]:.3g} {share * band[1]:.3g}")
    raise InputError(
        f"{subject} need about {needed / 1e9:.3g} GB, and there are {available / 1e9:.3g} GB; "
        f"use {', or '.join([*remedies, '--mode 1.5d'])}"
    )
