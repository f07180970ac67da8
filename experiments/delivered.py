"""Stacks as they are delivered: what is left of their multiples, and how often clean ones alarm.

`python -m experiments.delivered` also counts the false alarms, which takes some minutes.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import issjax
from experiments import figures
from issjax import modelling
from issjax.workflow.demultiple import planned

DT, SAMPLES, TRACES = 0.004, 500, 120
WAVELET = modelling.ormsby((4, 10, 45, 70), DT)
RECORDING: dict[str, Any] = {"q": 100.0, "gain": 1.5}
EARTHS, CLEAN_EARTHS = 3, 120


def modelled(seed: int, **recording: Any) -> modelling.Section:
    earth = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=seed)
    return modelling.section(earth, dt=DT, wavelet=WAVELET, seed=seed, **recording)


def main() -> None:
    given = {"wavelet": WAVELET, **RECORDING}
    cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "nothing given": (RECORDING | {"noise": 0.1}, {}),
        "nothing given, after AGC": ({"q": 100.0, "agc": 0.5, "noise": 0.1}, {}),
        "all given": (RECORDING | {"noise": 0.1}, given),
        "all given, no noise": (RECORDING, given),
    }
    for name, (recording, known) in cases.items():
        left = []
        for seed in range(EARTHS):
            section = modelled(seed, **recording)
            result = issjax.demultiple(section.data, dt=DT, **known)
            left.append(section.left_db(result.primaries))
            if (name, seed) == ("nothing given", 0):
                draw(section, np.asarray(result.primaries))
        print(f"{name:26}" + "".join(f"{x:7.1f}" for x in left) + " dB", flush=True)


def draw(section: modelling.Section, result: np.ndarray) -> None:
    panels = {
        "As delivered": section.data,
        "Result, with nothing given": result,
        "Removed, times 4": 4 * (section.data - result),
        "True multiples, times 4": 4 * section.multiples,
    }
    figure, axes = plt.subplots(1, 4, figsize=(10, 4.2), sharey=True, layout="constrained")
    clip, extent = 2.5 * section.data.std(), (1, TRACES, SAMPLES * DT, 0)
    for axis, (title, traces) in zip(axes, panels.items(), strict=True):
        axis.imshow(traces.T, "gray", aspect="auto", vmin=-clip, vmax=clip, extent=extent)
        axis.set(title=title, xlabel="Trace")
    axes[0].set_ylabel("Time (s)")
    figures.save(figure, "delivered")


def clean_stack(seed: int) -> np.ndarray:
    """An earth without its multiples, with its own beds, relief, band, Q, gain and noise."""
    rng = np.random.default_rng(seed)
    shape = {"strength": rng.uniform(0.1, 0.5), "relief": rng.uniform(0, 0.3)}
    earth = modelling.fine_layers(int(rng.integers(8, 65)), dt=DT, samples=400, seed=seed, **shape)
    low, high = rng.uniform(2, 7), rng.uniform(50, 80)
    section = modelling.section(
        earth,
        dt=DT,
        wavelet=modelling.ormsby((low, 2 * low, 0.65 * high, high), DT),
        q=rng.uniform(50, 300),
        gain=rng.uniform(0, 2),
        agc=0.5 if rng.random() < 0.25 else None,
        noise=rng.uniform(0.02, 0.3),
        thin_beds=0.02,
        seed=seed,
    )
    return section.primaries + section.noise


def false_alarms(earths: int = CLEAN_EARTHS) -> None:
    alarms, significances, changes = 0, [], []
    for seed in range(earths):
        data = clean_stack(seed)
        # The choices alone, which hold the verdict and the cap, and spare compiling the run.
        plan, traces, _ = planned(data, DT, None, None, None, None, {})
        choice = plan.choose(plan.start(), traces.__getitem__)
        assert choice and choice.evidence
        alarms += choice.evidence.found
        significances.append(choice.evidence.significance)
        changes.append(choice.parameters.max_change)
    print(
        f"{alarms} false alarms on {earths} earths; the largest change allowed: {max(changes):.2%}"
    )
    print(
        f"significance: mean {np.mean(significances):.1f}, standard deviation "
        f"{np.std(significances):.1f}, largest {max(significances):.1f}"
    )


if __name__ == "__main__":
    main()
    false_alarms()
