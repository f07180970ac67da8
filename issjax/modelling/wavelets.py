"""Zero-phase wavelets of odd length, with a peak of 1 on the middle sample."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from issjax.arrays import require_positive
from issjax.errors import InputError

LONGEST = 1_000_001


def ricker(peak: float, dt: float) -> Float[np.ndarray, " lag"]:
    """The Ricker wavelet `(1 - 2a) exp(-a)`, `a = (pi peak t)^2`; `peak` in Hz, `dt` in s.

    >>> wavelet = ricker(25, 0.004)
    >>> len(wavelet), float(wavelet[15])
    (31, 1.0)
    """
    require_positive("peak", peak, "Hz")
    a = (np.pi * peak * _times(1.5 / peak, dt, peak)) ** 2
    return (1 - 2 * a) * np.exp(-a)


def ormsby(corners: Sequence[float], dt: float) -> Float[np.ndarray, " lag"]:
    """The wavelet whose spectrum is a trapezium with four `corners` in Hz; `dt` in s.

    The first two corners may both be zero, which keeps every low frequency. The tails, which
    fall only as `1 / t^2`, are tapered off.

    >>> wavelet = ormsby((5, 10, 40, 60), 0.004)
    >>> float(wavelet[len(wavelet) // 2])
    1.0
    """
    f = np.asarray(corners, float)
    if f.shape != (4,) or not (0 <= f[0] < f[1] <= f[2] < f[3] or 0 == f[0] == f[1] <= f[2] < f[3]):
        raise InputError(f"corners must be four rising frequencies in Hz, not {f.tolist()}")
    flanks = [(sign, a, b) for sign, a, b in [(-1, f[0], f[1]), (1, f[2], f[3])] if b > a]
    t = _times(2 / min(b - a for _, a, b in flanks), dt, f[3])
    wavelet = np.zeros_like(t)
    for sign, a, b in flanks:
        wavelet += sign * (a + b) * np.sinc((a + b) * t) * np.sinc((b - a) * t)
    wavelet *= np.sin(np.pi * np.minimum(1 - np.abs(t) / t[-1], 0.5)) ** 2
    return wavelet / wavelet[len(t) // 2]


def _times(half: float, dt: float, frequency: float) -> np.ndarray:
    """Sample times from `-half` to `half`, for a wavelet that must carry `frequency`."""
    require_positive("dt", dt, "s")
    if not frequency <= 0.5 / dt:
        raise InputError(
            f"the wavelet's {frequency:g} Hz is above the Nyquist frequency, {0.5 / dt:g} Hz; "
            "lower it or dt"
        )
    count = round(half / dt)
    if 2 * count + 1 > LONGEST:
        raise InputError(
            f"the wavelet would have {2 * count + 1} samples, over the limit of {LONGEST}; "
            "check that frequencies are in Hz and dt in s"
        )
    return dt * np.arange(-count, count + 1)
