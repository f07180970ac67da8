"""Taking the wavelet out of the data, so that the series sees reflection coefficients."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, as_wavelet, irfft, is_concrete, peak, power_of, ratio, resize
from issjax.counting import round_up, thinned
from issjax.errors import InputError
from issjax.transforms.band import Band

LOWEST_WATER_LEVEL = 0.002
NEGLIGIBLE = 2e-3
"""Share of the wavelet's peak amplitude under which a frequency holds only noise."""
MOST_WAVELETS = 256
"""Of a survey's, on which its band is measured."""
QUIET_SAMPLES = 16
"""Coarse samples before time zero, over which an earth's response is made to vanish."""


def as_wavelets(values: Any) -> Array:
    """`values` as wavelets `[..., lag]`, of odd length and none of them all zeros."""
    wavelets = as_traces(values, "wavelet")
    if wavelets.ndim == 1:
        return as_wavelet(values)
    if wavelets.shape[-1] % 2 == 0:
        raise InputError(
            f"the wavelet has shape {wavelets.shape}; give it an odd length along its last axis, "
            "whose middle sample is time zero"
        )
    if is_concrete(values) and (empty := np.sum(~np.any(values, -1))):
        raise InputError(f"{empty} of the wavelets are all zeros; give even a dead trace one")
    return wavelets


def wavelet_spectrum(wavelet: Float[Array, "*batch lag"], size: int) -> Array:
    """The spectrum, on `size` samples, of a wavelet whose middle sample is time zero."""
    *batch, lags = wavelet.shape
    wrapped = resize(wavelet, round_up(lags, size)).reshape(*batch, -1, size).sum(-2)
    return jnp.fft.rfft(jnp.roll(wrapped, -(lags // 2), -1))


def highest_frequency(wavelet: np.ndarray, dt: float, faintest: float = NEGLIGIBLE) -> float:
    """The frequency above which wavelets `[..., lag]` are negligible, in steps of Nyquist / 32."""
    wavelets = thinned(wavelet.reshape(-1, wavelet.shape[-1]), MOST_WAVELETS)
    amplitudes = np.abs(np.fft.rfft(wavelets, 64 * wavelet.shape[-1]))
    amplitude = (amplitudes / amplitudes.max(1, keepdims=True)).max(0)
    last = np.flatnonzero(amplitude >= faintest * amplitude.max())[-1]
    # Steps let similar wavelets share one compiled program.
    return float(np.ceil(32 * max(last, 1) / (len(amplitude) - 1)) / 64 / dt)


def noise_water_level(
    data: Float[Array, "*batch trace time"], wavelet: Float[Array, " lag"]
) -> Float[Array, "*batch"]:
    """The Wiener water level for white noise, against the wavelet's peak amplitude.

    Noise is measured where the wavelet is negligible. Lifting it any further than this
    level allows would have the series predict multiples of the noise.
    """
    n = data.shape[-1]
    ends = np.sin(np.pi / 2 * np.clip(np.minimum(np.arange(n), np.arange(n)[::-1]) * 20 / n, 0, 1))
    spectrum = jnp.fft.rfft(data / peak(data, (-2, -1)) * (ends**2).astype(data.dtype))
    power = power_of(spectrum).mean(-2)
    source = power_of(wavelet_spectrum(wavelet / peak(wavelet), n))
    source = source / source.max()
    # Zeros at 0 Hz are shared by any record, noisy or not, so they are not counted.
    quiet = jnp.exp(-source / NEGLIGIBLE**2) * (np.arange(n // 2 + 1) > n // 20)
    noise = (quiet * power).sum(-1) / (quiet.sum() + 1)
    reflectivity = (source * power).sum(-1) / (source**2).sum()
    return jnp.sqrt(LOWEST_WATER_LEVEL**2 + ratio(noise, reflectivity))


class Deconvolution(NamedTuple):
    """Filters on a band's frequencies that take the wavelet out and put it back."""

    inverse: Array
    wavelet: Array
    energy: Array
    """Sum of squares, on the coarse axis, of what `inverse` leaves of the wavelet."""
    notch: Array
    """The share that `inverse` cannot bring back of each frequency below the wavelet's peak."""
    power: Array
    """The wavelet's, with a peak of 1."""
    water_level: Array

    @classmethod
    def of(cls, wavelet: Array, band: Band, water_level: Array) -> "Deconvolution":
        """`inverse` leaves `|W|^4 / (|W|^4 + water_level^4)`, with W scaled to a peak of 1.

        The usual second powers would also dim the frequencies well above the water level,
        and the series cubes that loss.
        """
        unit = peak(wavelet)
        source = wavelet_spectrum(wavelet / unit, band.size)
        top = power_of(source).max()
        source = source[: band.coarse_size // 2 + 1]
        power = power_of(source) / top
        gain = band.window().astype(power.dtype) * power / (power**2 + water_level**4)
        energy, notch = _what_is_left(gain * power)
        inverse = gain * source.conj() / top / unit
        return cls(inverse, source * unit, energy, notch, power, water_level)

    def damping(self, water_level: Array) -> Array:
        """The factor on `inverse` that raises its water level to this one."""
        return (self.power**2 + self.water_level**4) / (self.power**2 + water_level**4)

    def damped(self, water_level: Array) -> "Deconvolution":
        """These filters with a higher water level."""
        inverse = self.inverse * self.damping(water_level)
        energy, notch = _what_is_left((inverse * self.wavelet).real)
        return self._replace(inverse=inverse, energy=energy, notch=notch, water_level=water_level)

    def causal_traces(self, spectra: Array, band: Band) -> Array:
        """Coarse traces from deconvolved `spectra`, their notch filled so that they start from 0.

        Without their lowest frequencies events have long tails. Cut off at time zero, those would
        leave a step, which the series takes for a reflector.
        """
        size = band.coarse_size
        count = min(QUIET_SAMPLES, (size - band.coarse_samples) // 2)
        weights = (np.hanning(count + 2)[1:-1] * 2 / (count + 1)).astype(self.notch.dtype)
        # A tail twice as long as the notch's own still reaches events well after time zero.
        traces, tail = (irfft(x, size) for x in (spectra, self.notch[::2]))
        step, unit = ((x[..., size - count :] * weights).sum(-1) for x in (traces, tail))
        share = step * unit / (unit**2 + (0.1 / size) ** 2)  # damped, as there may be no notch
        return (traces - share[..., None] * tail)[..., : band.coarse_samples]


def _what_is_left(left: Array) -> tuple[Array, Array]:
    """`Deconvolution.energy` and `notch`, from the spectrum of the deconvolved wavelet."""
    coarse_size = 2 * (len(left) - 1)
    energy = (2 * jnp.sum(left**2) - left[0] ** 2 - left[-1] ** 2) / coarse_size
    return energy, (1 - left) * (np.arange(len(left)) < left.argmax())
