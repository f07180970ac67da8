"""Zou, Ma and Weglein (2018) on a line: a primary that a multiple cancels.

The third plane lies where the first multiple of the two above it arrives, with the opposite
sign. A subtraction that minimises energy cannot bring it back; the eliminator does.
"""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import save, table
from issjax.plots import draw_section

DT, SAMPLES, DX, C0, EPSILON = 0.004, 250, 12.5, 1500.0, 0.06
R1, R2 = 0.45, -0.4
PLANES, COEFFICIENTS = [(200, 0), (350, 2), (500, 4)], [R1, R2, R1 * R2**2 / (1 - R2**2)]
STATIONS = DX * np.arange(-45, 46)
SHOWN = np.arange(20, 71)
"""Stations clear of the ends, where subevents go unrecorded."""
COMPARED = "attenuator, energy minimised", "eliminator, subtracted directly"


def main() -> None:
    options = {"dt": DT, "c0": C0, "wavelet": issjax.modelling.ricker(18, DT)}
    model = issjax.modelling.line(PLANES, COEFFICIENTS, STATIONS, samples=SAMPLES, **options)
    above = issjax.modelling.line(PLANES[:2], [R1, R2], STATIONS, samples=SAMPLES, **options)
    predictions = (
        issjax.predict_2d(model.data, dx=DX, epsilon=EPSILON, method=method, **options)
        for method in ("attenuator", "eliminator")
    )
    data, primaries, shallower, attenuator, eliminator = (
        np.asarray(x)[SHOWN, SHOWN]
        for x in (model.data, model.primaries, above.primaries, *predictions)
    )
    # Heavy damping keeps least squares from fitting the strong primaries with faint predictions.
    matched = issjax.subtract(data, attenuator, dt=DT, norm="l2", window=(20, 0.1), damping=1.0)
    sections = {
        "data": data,
        "attenuator, energy minimised": np.asarray(matched.primaries),
        "eliminator, subtracted directly": data - eliminator,
        "true primaries": primaries,
    }

    hidden = primaries - shallower
    figure = Figure(figsize=(14, 6), layout="constrained")
    panels = figure.subplots(1, len(sections), sharey=True)
    shares = {}
    for panel, (name, section) in zip(panels, sections.items(), strict=True):
        share = np.sum((section - shallower) * hidden) / np.sum(hidden**2)
        shares[name] = f"{abs(share):.0%}"
        draw_section(
            panel,
            section,
            DT,
            clip=1.5 * np.abs(hidden).max(),
            x=tuple(STATIONS[SHOWN[[0, -1]]]),
            xlabel="Position (m)",
            title=f"{name}\n{shares[name]} of the third primary",
        )
        panel.label_outer()
    table("zou line", COMPARED, [[shares[name] for name in COMPARED]])
    save(figure, "zou_line")


if __name__ == "__main__":
    main()
