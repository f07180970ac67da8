"""Sections small enough for a web page: one byte a sample, companded.

A sample x is stored as `round(asinh(x / knee) / step)`. That is linear below the knee and
logarithmic above it, so late weak events survive any display gain, and zero stays zero.
"""

import base64
import zlib
from typing import Any

import numpy as np

from issjax.counting import thinned

LEVELS = 127
MOST_RANGE = 3000
"""From the knee to the largest amplitude. At this range a sample is still right to 3.5%."""
KNEE_PERCENTILE, LOUD_PERCENTILE = 25, 99.9
HEADROOM = 10
"""Above the loud samples. A spike beyond it is clipped, rather than coarsen all the rest."""
PROBES = 2**16


def packed(traces: np.ndarray) -> dict[str, Any]:
    """`traces` as text, with the two numbers that `unpacked` in samples.js needs."""
    sizes = np.abs(traces[traces != 0])
    if not sizes.size:
        sizes = np.ones(1)
    quiet, loud = np.percentile(thinned(sizes, PROBES), [KNEE_PERCENTILE, LOUD_PERCENTILE])
    largest = min(float(sizes.max()), HEADROOM * float(loud))
    knee = max(float(quiet), largest / MOST_RANGE)
    step = float(np.arcsinh(largest / knee)) / LEVELS
    codes = np.rint(np.arcsinh(traces / knee) / step).clip(-LEVELS, LEVELS).astype(np.int8)
    text = base64.b64encode(zlib.compress(codes.tobytes())).decode()
    return {"codes": text, "knee": knee, "step": step}
