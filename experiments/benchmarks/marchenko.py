"""pymarchenko's multiple elimination, at the best settings known to us."""

import numpy as np
from pymarchenko.mme import MME

from issjax.transforms.wavelet import wavelet_spectrum

HIGHEST = 60
"""Hertz."""


def primaries(
    data: np.ndarray, shots: slice, wavelet: np.ndarray, dt: float, dx: float, c0: float
) -> np.ndarray:
    """Some `shots` of `data` [shot, receiver, time], without their multiples."""
    stations, _, samples = data.shape
    size = 2 * samples - 1
    frequencies = np.fft.rfftfreq(size, dt)
    frequencies = frequencies[frequencies <= HIGHEST]
    source = np.asarray(wavelet_spectrum(wavelet.astype("f4"), size))[: len(frequencies)]
    inverse = source.conj() / (np.abs(source) ** 2 + (0.003 * np.abs(source).max()) ** 2)

    # It wants the deconvolved response of a dipole: 2 i q along the axis that is summed over.
    k = 2 * np.pi * np.fft.fftfreq(2 * stations, dx)[:, None]
    q = np.sqrt(np.maximum((2 * np.pi * frequencies / c0) ** 2 - k**2, 0))
    spectra = np.fft.fft(np.fft.rfft(data, size)[..., : len(frequencies)], 2 * stations, axis=1)
    operator = dx * np.fft.ifft(spectra * 2j * q * inverse, axis=1)[:, :stations]
    by_frequency = np.ascontiguousarray(operator.transpose(2, 0, 1), np.complex64)

    solver = MME(
        by_frequency.transpose(1, 2, 0),
        None,
        dt=dt,
        nt=samples,
        dr=dx,
        toff=0.096,
        nsmooth=10,
        dtype="float32",
        prescaled=True,
    )
    result = solver.apply_multisrc(data[shots], usematmul=True, n_iter=4)
    early = round(0.096 / dt)  # it leaves these samples empty
    result[..., :early] = data[shots, :, :early]
    return result
