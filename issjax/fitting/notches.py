"""The depths of source and receivers, from the notches that their ghosts cut in the spectrum."""

from functools import partial
from itertools import product
from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.arrays import as_traces, peak, power_of
from issjax.counting import thinned
from issjax.fitting.spectrum import estimate_spectrum
from issjax.preparation.domains import VerticalWaves
from issjax.preparation.geometry import choose_domain

FACTORS = np.exp(np.linspace(-0.25, 0.25, 101))
"""Trial depths, against those reported."""
FLATTEST_SINE = 0.6
WEAK = 0.03
"""Share of the spectrum's peak under which a notch would be lost in noise."""
FILLS = 0.003, 0.03, 0.3
"""Trial powers left in a notch by noise and a rough sea. A ghost's greatest is 4."""
DEGREE = 6
"""Of the polynomial in frequency that stands for the logarithm of the source's spectrum."""
SIGNIFICANT = 10
"""Twice the gain in log-likelihood that a new depth must bring."""
MOST_CELLS = 4000


def notch_depths(
    data: Any, *, source_depth: float, receiver_depth: float, **geometry: Any
) -> tuple[float, float]:
    """Better depths for ghosted `data`, given reported ones. The arguments are `deghost`'s.

    A ghost's power `|1 - exp(-2 i q z)|^2` vanishes at `q z = pi`. The depth is that whose ghost,
    once divided out, leaves the plane waves' spectra smoothest. A depth stays as reported if its
    notch lies above the data's band, or if no other within a quarter of it fits clearly better.
    """
    data, depths = as_traces(data, "data"), [source_depth, receiver_depth]
    domain, offsets = choose_domain(data, **geometry)
    spectrum = estimate_spectrum(data, dt=domain.band.dt)
    strong = spectrum.frequencies[spectrum.amplitude > max(WEAK, 2 * spectrum.noise)]
    if not len(strong):
        return source_depth, receiver_depth
    low, high = max(strong[0], strong[-1] / 10), min(strong[-1], domain.band.high)
    visible = [side for side, z in enumerate(depths) if 2 * z * high > domain.c0]
    if not visible:
        return source_depth, receiver_depth

    # Each cell is one frequency of one steep wave, which leaves and returns at the same angle.
    power = np.asarray(_power(data, offsets, domain), float)
    omega = domain.omega.reshape(-1, 1)
    k = domain.wavenumbers[1].ravel() * domain.unit
    frequencies = domain.band.frequencies[:, None]
    usable = (k < FLATTEST_SINE * omega.real) & (low < frequencies) & (frequencies < high)
    rows, columns = thinned(np.argwhere(usable & (power > 0)), MOST_CELLS).T
    q = -1j * np.sqrt(k[columns] ** 2 - omega[rows, 0] ** 2) / domain.unit
    observed = np.log(power[rows, columns])

    position = 2 * (frequencies[rows, 0] - low) / (high - low) - 1
    squared_sine = (k[columns] / omega[rows, 0].real) ** 2
    smooth = np.c_[np.polynomial.legendre.legvander(position, DEGREE), squared_sine]
    projection = np.linalg.pinv(smooth)

    def roughness(trial: list[float]) -> float:
        ghosts = [np.abs(1 - np.exp(-2j * q * z)) ** 2 for z in trial if z]
        left = np.array([observed - sum(np.log(x + fill) for x in ghosts) for fill in FILLS])
        return float(np.var(left - left @ projection.T @ smooth.T, 1).min())

    independent = (high - low) * domain.samples * domain.band.dt
    for _, side in product(range(len(visible)), visible):
        reported = (source_depth, receiver_depth)[side]
        trials = [[*depths[:side], reported * x, *depths[side + 1 :]] for x in FACTORS]
        misfits = np.array([roughness(trial) for trial in trials])
        best, as_reported = misfits.argmin(), misfits[len(FACTORS) // 2]
        # If there is no notch at all, the trial that hides its own best must not win.
        without = roughness([*depths[:side], 0, *depths[side + 1 :]])
        is_clear = independent * np.log(min(as_reported, without) / misfits[best]) > SIGNIFICANT
        is_dip = 0 < best < len(FACTORS) - 1
        depths[side] = float(trials[best][side]) if is_clear and is_dip else reported
    return depths[0], depths[1]


@partial(jax.jit, static_argnames="domain")
def _power(data: Array, offsets: Array, domain: VerticalWaves) -> Array:
    """[frequency, wavenumber], averaged over the records."""
    waves = domain.map(domain.to_waves, data / peak(data), offsets)
    specular = power_of(waves).mean(0).diagonal(axis1=-2, axis2=-1)
    return specular.reshape(len(specular), -1)
