"""The whole marine chain on a modelled streamer shot: ghosts, surface and internal multiples.

The near offsets are missing, and the wavelet is late and turned in phase. Each figure is the error
against the primaries, at every offset, in decibels of the recorded data's own error.
"""

import numpy as np
from scipy.signal import hilbert

import issjax
from experiments.figures import decibels, residual_db, save, table
from experiments.panels import gather_panels
from issjax import modelling

DT, SAMPLES, C0 = 0.008, 200, 1500.0
WAVELET = np.roll((hilbert(np.pad(modelling.ricker(13, DT), 12)) * np.exp(1j)).real, 4)
DEPTHS = {"source_depth": 9.0, "receiver_depth": 12.0}
LAYERS = modelling.Layers([C0, 1800, 1600, 2100], [1000, 1900, 1100, 2000], [260, 190, 310])
OFFSETS = 20.0 * np.arange(10, 70)
CASES = {
    "the depths, and no wavelet": DEPTHS,
    "depths 5% too great, and a wavelet 8 ms early": {
        "wavelet": np.roll(WAVELET, -1),
        **{name: 1.05 * depth for name, depth in DEPTHS.items()},
    },
}


def main() -> None:
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET, "source": "point", **DEPTHS}
    model = modelling.gather(LAYERS, OFFSETS, free_surface=True, ghosts=True, **record)
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    steps = {"dt": DT, "offsets": OFFSETS, "c0": C0, "deghost": True, "surface_multiples": True}
    results = {name: issjax.demultiple(data, **steps, **given) for name, given in CASES.items()}
    rows = []
    for name, result in results.items():
        depths = result.parameters.source_depth, result.parameters.receiver_depth
        left = residual_db(result.primaries, data, primaries)
        rows.append((name, decibels(left), f"{depths[0]:.2f} and {depths[1]:.2f} m"))
    table("marine", ("given", "error", "depths fitted (9 and 12 m are true)"), rows)

    blind = results["the depths, and no wavelet"]
    shown = {
        "recorded": data,
        "result, no wavelet given": blind.primaries,
        "multiples removed": blind.multiples,
        "true primaries": primaries,
    }
    save(gather_panels(shown, OFFSETS, DT, 0.15 * np.abs(primaries).max()), "marine")


if __name__ == "__main__":
    main()
