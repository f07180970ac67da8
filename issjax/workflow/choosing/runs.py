"""Which traces of a long stack to fit on: as far apart as can be, while neighbours stay alike.

Far-apart traces hold independent multiples. But the fit sees those against the noise, instead of
against the primaries, only where each trace can be predicted from its neighbours in the sample.
"""

import numpy as np

from issjax.counting import spread_over
from issjax.fitting import decay
from issjax.fitting.coherence import unlikeness
from issjax.parameters import Parameters
from issjax.workflow.sample import Sample

MOST_TRACES, RUNS = 128, 4
PAIRS = 16
"""Of traces, on which each stride is judged."""
GROWTH, NEGLIGIBLE = 1.3, 0.002
"""Traces are alike while their unlikeness is under GROWTH times next neighbours', plus this."""


def traces_to_fit(parameters: Parameters, sample: Sample) -> np.ndarray:
    """Indices, in order: evenly spread if that keeps neighbours alike, and else a few runs."""
    spread = sample.live[spread_over(len(sample.live), MOST_TRACES)]
    usable = np.flatnonzero(sample.geometry.survey.live)
    usable = usable[(usable >= sample.live[0]) & (usable <= sample.live[-1])]
    widest = len(usable) // MOST_TRACES
    if widest < 2:
        return spread
    stride = _widest_alike(parameters, sample, usable, widest)
    if stride == widest:
        return spread
    length = MOST_TRACES // RUNS
    middles = np.searchsorted(usable, sample.live[spread_over(len(sample.live), RUNS)])
    places = np.unique(middles[:, None] + stride * (np.arange(length) - length // 2))
    return usable[places[(places >= 0) & (places < len(usable))]]


def _widest_alike(parameters: Parameters, sample: Sample, usable: np.ndarray, widest: int) -> int:
    """The longest stride through the `usable` traces, up to `widest`, that keeps them alike."""
    strides = np.append(2 ** np.arange((widest - 1).bit_length()), widest)
    firsts = spread_over(len(usable) - widest, PAIRS)
    chosen = usable[np.append(0, strides)[:, None] + firsts]
    traces = np.asarray(sample.working(parameters, chosen.ravel()), float)
    traces = traces.reshape(*chosen.shape, -1)
    traces = traces[:, traces.any(-1).all(0)]
    if not traces.size:
        return widest
    first, *further = (traces / np.abs(traces).max(-1, keepdims=True)).astype(np.float32)
    period = decay.mean_period(first)
    allowed = GROWTH * unlikeness(first, further[0], period) + NEGLIGIBLE
    for index in range(1, len(strides)):
        if unlikeness(first, further[index], period) > allowed:
            return int(strides[index - 1])
    return widest
