"""What neighbouring traces say of each other, once they are shifted along the layers' dip.

Plain arrays are handled by NumPy, which compiles nothing, and traced ones by JAX.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from issjax.devices import namespace
from issjax.fitting.signals import analytic, smoothed

WINDOW_PERIODS = 2.5
"""Length of the window in which two traces have one shift."""
TAPS = np.arange(-2, 4)
FRACTIONS = 64
"""Shifts are rounded to so many parts of a sample."""
REACHES = 4, 8, 16
"""A trace is predicted from those so many places either side. Nearer ones share its multiples."""
REACHES_IN_SECTION = 6
FEWEST_TRACES = REACHES_IN_SECTION * REACHES[0]
ALIKE = 0.06
"""The unlikeness, beyond next neighbours', up to which a trace is predicted well from afar."""
LARGEST_LIKENESS = 0.95
"""Multiples that run nearly with the primaries would cancel too, and leave a prediction's noise."""

_distances = TAPS[:, None] - np.arange(FRACTIONS) / FRACTIONS
_KERNELS = (np.sinc(_distances) * np.sinc(_distances / TAPS[-1])).astype(np.float32)


class Shift:
    """Reads traces at their own times plus `by` samples, through a windowed sinc."""

    def __init__(self, by: Any) -> None:
        xp, samples = namespace(by), by.shape[1]
        at = xp.clip(np.arange(samples, dtype=np.float32) + by, 0, samples - 1)
        self._whole, part = xp.divmod(xp.rint(at * FRACTIONS).astype(np.int32), FRACTIONS)
        self._weights = xp.take(_KERNELS, part, 1)

    def __call__(self, traces: Any) -> Any:
        padded = namespace(traces, self._whole).pad(traces, ((0, 0), (-TAPS[0], TAPS[-1] + 1)))
        flat, places = (
            padded.ravel(),
            self._whole + np.arange(0, padded.size, padded.shape[1])[:, None],
        )
        return sum(x * flat[tap:].take(places) for tap, x in enumerate(self._weights))


def delays(first: Any, second: Any, period: float, start: Any) -> Any:
    """By how many samples events in `second` follow those in `first`, refined from `start`."""
    reference, found = analytic(first), start
    for _ in range(2):
        cross = reference * analytic(Shift(found)(second)).conj()
        phase = namespace(cross).angle(smoothed(cross, WINDOW_PERIODS * period))
        found = smoothed(found + phase * period / (2 * np.pi), period)
    return found


def evened(traces: Any, period: float) -> Any:
    """After an automatic gain control, so that weak zones count as much as strong ones."""
    level = smoothed(traces**2, 6 * period) + 1e-3 * (traces**2).mean() + 1e-30
    return traces / level**0.5


def unlikeness(first: np.ndarray, second: np.ndarray, period: float) -> float:
    """1 less the median correlation of pairs of traces, once they are shifted along the dip."""
    first, second = evened(first, period), evened(second, period)
    return _unlikeness(first, Shift(delays(first, second, period, np.zeros_like(first)))(second))


def _unlikeness(first: np.ndarray, second: np.ndarray) -> float:
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return 1 - float(np.median(np.sum(first * second, 1) / (lengths + 1e-30)))


def _delays_along_dip(even: Any, period: float) -> Iterator[tuple[int, Any]]:
    """For traces 1, 2, 4, ... places apart, that number and the delays between them."""
    apart, found = 1, smoothed(delays(even[:-1], even[1:], period, 0 * even[1:]), 3, axis=0)
    while True:
        yield apart, found
        # Chaining two short steps first keeps the long one from skipping a cycle.
        found = found[:-apart] + Shift(found[:-apart])(found[apart:])
        apart *= 2
        found = smoothed(delays(even[:-apart], even[apart:], period, found), 5, axis=0)


def longest_reach(count: int) -> int:
    """The longest of `REACHES` that so many traces allow; 0 if they are too few for any."""
    return max((x for x in REACHES if REACHES_IN_SECTION * x <= count), default=0)


def usual_reach(count: int) -> int:
    """For a misfit that may not look at the traces to choose one, as under `jit`."""
    return min(longest_reach(count), REACHES[1])


def widest_reach(traces: np.ndarray, period: float) -> int:
    """The longest of `REACHES` over which `traces` stay alike; 0 if they are too few for any."""
    allowed = [x for x in REACHES if x <= longest_reach(len(traces))]
    if len(allowed) < 2:
        return max(allowed, default=0)
    middle = max(len(traces) // 2 - 3 * allowed[-1] // 2, 0)
    even, unlike = evened(traces[middle : middle + 3 * allowed[-1]], period), {}
    for apart, found in _delays_along_dip(even, period):
        unlike[apart] = _unlikeness(even[:-apart], Shift(found)(even[apart:]))
        if apart == allowed[-1] or (apart in allowed and unlike[apart] > unlike[1] + ALIKE):
            break
    return max([x for x in allowed if unlike.get(x, 1) <= unlike[1] + ALIKE], default=allowed[0])


class Neighbours:
    """Takes from each trace what its neighbours predict along the dip of a guiding section.

    Primaries follow that dip and cancel. A multiple has the dips of three reflectors combined,
    so it stays, and is then seen against the noise instead of against the primaries.
    """

    def __init__(self, guide: Any, period: float, reach: int) -> None:
        steps = _delays_along_dip(evened(guide, period), period)
        found = next(x for apart, x in steps if apart == reach)
        self._reach = reach
        self._from_after = Shift(found[reach:])
        self._from_before = Shift(-Shift(-found[:-reach])(found[:-reach]))

        def local_mean(values: Any) -> Any:
            return smoothed(smoothed(values, 8 * period), 2 * reach + 1, axis=0)

        predicted = self._predicted(guide)
        power = local_mean(predicted**2)
        likeness = local_mean(guide[reach:-reach] * predicted) / power.clip(1e-20)
        self._likeness = likeness.clip(0, LARGEST_LIKENESS)
        self._period = period
        self._slope = self._likeness * analytic(predicted).imag
        self._slope_power = self._in_dip_window(self._slope**2)
        self._slope_power += 1e-3 * self._slope_power.mean() + 1e-18

    def __call__(self, traces: Any) -> Any:
        """What is unexpected in all but the first and last `reach` traces."""
        unexpected = traces[self._reach : -self._reach] - self._likeness * self._predicted(traces)
        # The dips have absorbed whatever looks like a small shift of the guide, multiples or not.
        # That part must leave a prediction too, or the data would seem not to hold it.
        shift = self._in_dip_window(unexpected * self._slope) / self._slope_power
        return unexpected - shift * self._slope

    def _in_dip_window(self, values: Any) -> Any:
        return smoothed(values, WINDOW_PERIODS * self._period)

    def _predicted(self, traces: Any) -> Any:
        after, before = traces[2 * self._reach :], traces[: -2 * self._reach]
        return (self._from_after(after) + self._from_before(before)) / 2


def denoised(traces: np.ndarray, period: float, noise: float) -> np.ndarray:
    """`traces` drawn towards their four nearest neighbours, as far as they differ only by noise.

    `noise` is its amplitude against the data's at the same time.
    """
    if len(traces) < FEWEST_TRACES:
        return traces
    padded, expected = np.pad(traces, ((2, 2), (0, 0)), mode="reflect"), np.zeros_like(traces)
    for side in (-1, 1):
        found = np.zeros_like(traces)
        for apart in (side, 2 * side):
            other = padded[2 + apart : len(traces) + 2 + apart]
            found = delays(traces, other, period, 2 * found)
            expected += Shift(found)(other) / 4
    surprise = smoothed((traces - expected) ** 2, 4 * period)
    # By noise alone, a trace and the mean of four others would differ by this much.
    by_noise = 1.25 * noise**2 * smoothed(np.mean(traces**2, 0), 8 * period)
    own = np.clip(1 - by_noise / np.maximum(surprise, 1e-30), 1 / 5, 1)
    return expected + own * (traces - expected)


def noise_share(panels: np.ndarray, period: float) -> float | None:
    """The noise's amplitude against the signal's, from neighbours `[panel, row, time]`.

    It is what the traces either side cannot predict, where they predict best: elsewhere faults
    and crossing dips would pass for noise. None if there are no neighbours.
    """
    samples = panels.shape[-1]
    before = panels[:, :-2].reshape(-1, samples)
    middle = panels[:, 1:-1].reshape(-1, samples)
    after = panels[:, 2:].reshape(-1, samples)
    usable = before.any(1) & middle.any(1) & after.any(1)
    if not usable.any():
        return None
    middle = middle[usable]
    sides = before[usable], after[usable]
    aligned = [Shift(delays(middle, x, period, np.zeros_like(x)))(x) for x in sides]
    left = smoothed((middle - np.mean(aligned, 0)) ** 2, 6 * period)
    power = smoothed(middle**2, 6 * period)
    strong = power > 0.05 * power.mean()
    # The difference holds the trace's own noise, and half as much again from its neighbours.
    return float(np.sqrt(np.quantile(left[strong] / power[strong], 0.35) / 1.5))
