"""Layer peeling beside a well log: the input, its primaries, its reflectivity and the synthetic.

`python -m experiments.reflectivity [LOG.las | LINE.s2p]`. A two-port Touchstone file is a layered
medium measured from both ends, and the reflectivity from one end must mirror that from the other.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, save, table
from experiments.touchstone import both_ends
from experiments.well_log import DT, STEP, misfit_db, noise_like, section, well_log
from issjax.plots import draw_section, percentile_clip


def main(path: str | None = None) -> None:
    if path and Path(path).suffix.lower() == ".s2p":
        both_ends(path)
        return
    wavelet = np.asarray(issjax.modelling.ricker(28, DT))
    model = section(well_log(path), wavelet)
    options = {"dt": DT, "wavelet": wavelet, "epsilon": 0.05}
    options |= {"method": "all-orders", "full_output": True}

    def without_multiples(data: np.ndarray) -> np.ndarray:
        return data - np.asarray(issjax.predict_1d(data, **options).multiples)

    def peeled(data: np.ndarray, scale: float = 1.0) -> tuple[np.ndarray, float]:
        result = issjax.reflectivity(data, dt=DT, wavelet=scale * wavelet, full_output=True)
        return np.asarray(result.traces), float(np.mean(result.degraded))

    cases = [(f"{share:.0%} noise", share, 1.0) for share in (0, 0.1, 0.3, 1)]
    cases += [(f"wavelet times {scale:g}", 0, scale) for scale in (1.25, 0.9, 0.8, 0.5)]
    rows = []
    for name, share, scale in cases:
        data = model.data + noise_like(model.data, wavelet, share)
        result, degraded = peeled(data, scale)
        errors = [decibels(misfit_db(x, model.synthetic)) for x in (data, result)]
        rows.append((name, *errors, f"{degraded:.0%}"))
    table("reflectivity", ("section", "input", "reflectivity", "traces degraded"), rows)

    panels = {
        "Input": model.data,
        "Primaries (all-orders)": without_multiples(model.data),
        "Reflectivity": peeled(model.data)[0],
        "Well synthetic": model.synthetic,
    }
    late = np.s_[:, -model.data.shape[1] // 3 :]
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    first, *others = figure.subplots(1, 5, sharey=True, width_ratios=[1, 2, 2, 2, 2])
    first.plot(model.impedance, STEP * np.arange(len(model.impedance)), "k", linewidth=0.6)
    first.set(title="Log", xlabel="Impedance / water's", ylabel="Time (s)")
    clip = percentile_clip(model.synthetic)
    for axes, (name, traces) in zip(others, panels.items(), strict=True):
        draw_section(axes, traces, DT, clip=clip, title=name)
        axes.set_ylabel("")
        share = traces[late].std() / model.synthetic[late].std()
        print(f"{name}: the last third has {share:.2f} of the synthetic's amplitude")
    save(figure, "reflectivity")
    if path is None:
        on_a_gather()


def on_a_gather() -> None:
    """With one velocity an interface reflects alike at every angle, and can be modelled alone."""
    densities, depths = [1000, 2200, 1200, 2300, 1500], [220, 370, 560, 690]
    known = {"dt": 0.008, "wavelet": issjax.modelling.ricker(14, 0.008), "source": "point"}
    offsets = np.arange(50.0, 1501.0, 12.5)

    def gather(densities: list[int], thicknesses: np.ndarray) -> np.ndarray:
        layers = issjax.modelling.Layers([1500] * len(densities), densities, thicknesses)
        return np.asarray(issjax.modelling.gather(layers, offsets, samples=220, **known).data)

    data = gather(densities, np.diff(depths, prepend=0))
    wanted = sum(
        gather([densities[i], *[densities[i + 1]] * 4], np.array([depth, 50, 50, 50]))
        for i, depth in enumerate(depths)
    )
    result = np.asarray(issjax.reflectivity(data, offsets=offsets, c0=1500, **known))
    rows = []
    for name, part in ("every offset", offsets > 0), ("to 500 m", offsets <= 500):
        rows.append((name, *(decibels(misfit_db(x[part], wanted[part])) for x in (data, result))))
    table("peeled gather", ("gather", "input", "reflectivity"), rows)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except issjax.InputError as error:
        sys.exit(str(error))
