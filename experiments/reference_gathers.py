"""Where a reference medium that varies with depth helps a gather, and where it does not."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table, with_primaries
from issjax import modelling

DT, SAMPLES, C0, JUDGED = 0.004, 500, 1500.0, 475
DENSITIES, THICKNESSES = [1000, 2000, 1200, 2200], [300, 260, 330]
EARTHS = {"faster with depth": [1500, 1900, 2200, 2600], "one velocity": [1500] * 4}
SMOOTH = [0, 280, 400, 890], [1500, 1500, 1900, 2400]
"""It is roughly the first earth, and wrong for the second."""
OFFSETS = 10.0 * np.arange(10, 121)
NEAR_GAP = 300
KNOWN: dict[str, Any] = {"dt": DT, "wavelet": modelling.ricker(20, DT)}


def left_db(model: np.ndarray, live: np.ndarray, **options: Any) -> np.ndarray:
    """[without, with the reference] residuals of the live traces: all together, then each."""
    data, primaries = model * live[:, None]
    figures = []
    for reference in (None, SMOOTH):
        multiples = issjax.predict_15d(
            data, offsets=OFFSETS, c0=C0, epsilon=0.052, reference=reference, **KNOWN, **options
        )
        parts = np.array([data - multiples, data, primaries])[:, live, :JUDGED]
        figures.append([residual_db(*parts), *map(residual_db, *parts)])
    return np.array(figures)


def main() -> None:
    faster, constant = (
        with_primaries(modelling.gather(earth, OFFSETS, samples=SAMPLES, **KNOWN))
        for earth in (modelling.Layers(x, DENSITIES, THICKNESSES) for x in EARTHS.values())
    )
    everywhere, beyond_gap = OFFSETS > 0, OFFSETS >= NEAR_GAP
    noise = 0.3 * faster[0].std() * np.random.default_rng(0).normal(size=faster[0].shape)
    runs = {
        "pseudo-depth, earth faster with depth": (faster, everywhere, "pseudo-depth"),
        "pseudo-depth, the reference is wrong": (constant, everywhere, "pseudo-depth"),
        f"plane waves, {NEAR_GAP} m near gap": (faster, beyond_gap, "plane-wave"),
        "the same with 30% noise": (faster + noise, beyond_gap, "plane-wave"),
    }
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    panels = figure.subplots(1, len(runs), sharex=True, sharey=True)
    rows = []
    for (title, (model, live, domain)), panel in zip(runs.items(), panels, strict=True):
        plain, smooth = left_db(model, live, domain=domain)
        rows.append((title, decibels(plain[0]), decibels(smooth[0])))
        panel.plot(OFFSETS[live], plain[1:], label="c0 alone")
        panel.plot(OFFSETS[live], smooth[1:], label="smooth reference")
        panel.set_title(title, fontsize=10)
        panel.set_xlabel("offset (m)")
    table("reference gathers", ("gather", "`c0` alone", "with the reference"), rows)
    panels[0].set_ylabel("left by the attenuator (dB)")
    panels[0].legend()
    save(figure, "reference_gathers")


if __name__ == "__main__":
    main()
