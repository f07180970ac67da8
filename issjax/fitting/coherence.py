"""What neighbouring traces say of each other, once they are shifted along the layers' dip."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

WINDOW_PERIODS = 2.5
"""Length of the window in which two traces have one shift."""
TAPS = np.arange(-2, 4)
FRACTIONS = 64
"""Shifts are rounded to so many parts of a sample."""
REACH = 4
"""A trace is predicted from those so many places either side. Nearer ones share its multiples."""
FEWEST_TRACES = 6 * REACH
LARGEST_LIKENESS = 0.88
"""Multiples that run nearly with the primaries would cancel too, and leave a prediction's noise."""

_distances = TAPS[:, None] - np.arange(FRACTIONS) / FRACTIONS
_KERNELS = (np.sinc(_distances) * np.sinc(_distances / TAPS[-1])).astype(np.float32)


def smoothed(values: np.ndarray, samples: float, axis: int = -1) -> np.ndarray:
    """Local means over a triangle that is `samples` wide at half its height."""
    box = 2 * int(samples / 2) + 1
    return uniform_filter1d(uniform_filter1d(values, box, axis), box, axis)


def analytic(traces: np.ndarray) -> np.ndarray:
    """The traces, plus i times their Hilbert transforms."""
    samples = traces.shape[-1]
    size = fft.next_fast_len(samples + samples // 8, real=True)
    return traces + 1j * fft.irfft(-1j * fft.rfft(traces, size), size)[..., :samples]


class Shift:
    """Reads traces at their own times plus `by` samples, through a windowed sinc."""

    def __init__(self, by: np.ndarray) -> None:
        rows, samples = by.shape
        at = np.clip(np.arange(samples) + by, 0, samples - 1)
        whole, part = np.divmod(np.rint(at * FRACTIONS).astype(np.int32), FRACTIONS)
        self._weights = _KERNELS[:, part]
        self._places = whole + (samples + len(TAPS)) * np.arange(rows)[:, None]

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        flat = np.pad(traces, ((0, 0), (-TAPS[0], TAPS[-1] + 1))).ravel()
        shifted = np.zeros_like(traces)
        for tap, weights in enumerate(self._weights):
            shifted += weights * flat[tap:].take(self._places)
        return shifted


def delays(first: np.ndarray, second: np.ndarray, period: float, start: np.ndarray) -> np.ndarray:
    """By how many samples events in `second` follow those in `first`, refined from `start`."""
    reference, found = analytic(first), start
    for _ in range(2):
        cross = reference * analytic(Shift(found)(second)).conj()
        phase = np.angle(smoothed(cross, WINDOW_PERIODS * period))
        found = smoothed(found + phase * period / (2 * np.pi), period)
    return found


def evened(traces: np.ndarray, period: float) -> np.ndarray:
    """After an automatic gain control, so that weak zones count as much as strong ones."""
    level = smoothed(traces**2, 6 * period) + 1e-3 * np.mean(traces**2) + 1e-30
    return traces / np.sqrt(level)


def unlikeness(first: np.ndarray, second: np.ndarray, period: float) -> float:
    """1 less the median correlation of pairs of traces, once they are shifted along the dip."""
    first, second = evened(first, period), evened(second, period)
    second = Shift(delays(first, second, period, np.zeros_like(first)))(second)
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return 1 - float(np.median(np.sum(first * second, 1) / (lengths + 1e-30)))


class Neighbours:
    """Takes from each trace what its neighbours predict along the dip of a guiding section.

    Primaries follow that dip and cancel. A multiple has the dips of three reflectors combined,
    so it stays, and is then seen against the noise instead of against the primaries.
    """

    def __init__(self, guide: np.ndarray, period: float) -> None:
        even = evened(guide, period)
        found = smoothed(delays(even[:-1], even[1:], period, np.zeros_like(even[1:])), 3, axis=0)
        apart = 1
        while apart < REACH:
            # Chaining two short steps first keeps the long one from skipping a cycle.
            found = found[:-apart] + Shift(found[:-apart])(found[apart:])
            apart *= 2
            found = smoothed(delays(even[:-apart], even[apart:], period, found), 5, axis=0)
        self._from_after = Shift(found[REACH:])
        self._from_before = Shift(-Shift(-found[:-REACH])(found[:-REACH]))

        def local_mean(values: np.ndarray) -> np.ndarray:
            return smoothed(smoothed(values, 8 * period), 2 * REACH + 1, axis=0)

        predicted = self._predicted(guide)
        power = local_mean(predicted**2)
        likeness = local_mean(guide[REACH:-REACH] * predicted) / np.maximum(power, 1e-30)
        self._likeness = np.clip(likeness, 0, LARGEST_LIKENESS)
        self._period = period
        self._slope = self._likeness * analytic(predicted).imag
        self._slope_power = self._in_dip_window(self._slope**2)
        self._slope_power += 1e-3 * self._slope_power.mean() + 1e-30

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        """What is unexpected in all but the first and last `REACH` traces."""
        unexpected = traces[REACH:-REACH] - self._likeness * self._predicted(traces)
        # The dips have absorbed whatever looks like a small shift of the guide, multiples or not.
        # That part must leave a prediction too, or the data would seem not to hold it.
        shift = self._in_dip_window(unexpected * self._slope) / self._slope_power
        return unexpected - shift * self._slope

    def _in_dip_window(self, values: np.ndarray) -> np.ndarray:
        return smoothed(values, WINDOW_PERIODS * self._period)

    def _predicted(self, traces: np.ndarray) -> np.ndarray:
        return (self._from_after(traces[2 * REACH :]) + self._from_before(traces[: -2 * REACH])) / 2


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
