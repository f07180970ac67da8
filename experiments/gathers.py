"""Gathers as they come, with nothing given but `c0`: muted, from a dipole, absorbing, elastic."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table, with_primaries
from issjax import modelling
from issjax.modelling.elastic import elastic_gather
from issjax.transforms.recording import Recording

DT, SAMPLES, C0 = 0.004, 500, 1500.0
LAYERS = modelling.Layers([1500, 1900, 1650, 2100], [1000, 2000, 1300, 2200], [300, 230, 270])
SHEAR = [0, 800, 700, 1100]
OFFSETS = 12.5 * np.arange(8, 129)
NEAR = OFFSETS <= 500
JUDGED = 475
"""Samples. The last events are cut short by the record's end."""


def flat_wavelet() -> np.ndarray:
    """Ormsby's, with corners at 4, 8, 50 and 60 Hz."""
    spectrum = np.interp(np.fft.rfftfreq(1024, DT), [4, 8, 50, 60], [0, 1, 1, 0])
    return np.roll(np.fft.irfft(spectrum), 100)[:201] * np.hanning(201)


def shots() -> dict[str, np.ndarray]:
    """Data and primaries, `[2, offset, time]`."""
    record: dict[str, Any] = {"dt": DT, "samples": SAMPLES, "source": "point"}
    ricker = modelling.ricker(20, DT)
    plain = with_primaries(modelling.gather(LAYERS, OFFSETS, wavelet=ricker, **record))
    dipole = modelling.gather(LAYERS, OFFSETS, wavelet=flat_wavelet(), radiation="dipole", **record)
    elastic = elastic_gather(LAYERS, SHEAR, OFFSETS, wavelet=ricker, **record)
    return {
        "acoustic": plain,
        "50% stretch mute": plain * (DT * np.arange(SAMPLES) > 1.34 * OFFSETS[:, None] / C0),
        "dipole, flat spectrum": with_primaries(dipole),
        "Q = 80": np.array(Recording.of(SAMPLES, dt=DT, q=80).apply(plain)),
        "elastic": with_primaries(elastic),
    }


def main() -> None:
    cases = shots()
    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subplots(2, len(cases), sharex=True, sharey=True)
    extent = OFFSETS[0], OFFSETS[-1], JUDGED * DT, 0
    rows = []
    for (name, (data, primaries)), column in zip(cases.items(), panels.T, strict=True):
        result = issjax.demultiple(data, dt=DT, offsets=OFFSETS, c0=C0)
        parts = np.array([result.primaries, data, primaries])[..., :JUDGED]
        everywhere, near = residual_db(*parts), residual_db(*parts[:, NEAR])
        rows.append((name, decibels(everywhere), decibels(near)))

        clip = 0.5 * np.abs(data - primaries).max()
        titles = f"{name}: before", f"after: {everywhere:.0f} dB"
        for panel, section, title in zip(column, parts[[1, 0]], titles, strict=True):
            panel.imshow(section.T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
            panel.set_title(title, fontsize=10)
    table("gathers", ("shot", "left at every offset", "to 500 m"), rows)
    figure.supxlabel("offset (m)")
    figure.supylabel("time (s)")
    save(figure, "gathers")


if __name__ == "__main__":
    main()
