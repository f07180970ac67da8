"""The automatic job on many seeded earths: what it leaves, and how often clean ones alarm.

Earths run from a few reflectors to thin beds, in three bands, with their own gain, Q and noise.
Choose any threshold on the even seeds, and judge it on the odd ones.
"""

from typing import Any

import numpy as np

import issjax
from experiments.figures import decibels, table
from issjax import modelling

DT, SAMPLES, TRACES = 0.008, 256, 64
BANDS = (2, 5, 25, 38), (3, 7, 32, 46), (4, 8, 20, 30)
EARTHS, CLEAN_EARTHS = 40, 100
THIN_BEDS = 0.08, 0.12, 0.16
"""Seconds. The job chooses the shortest period that it removes, so a result is scored against the
primaries with the tails that suit it best."""
IMAGE_EVERY = 5
"""Of the clean earths, one in so many is folded, and gives both a stack and an image."""


def earth(seed: int, thin_beds: float) -> tuple[str, modelling.Section]:
    rng = np.random.default_rng(seed)
    shape = {"strength": rng.uniform(0.15, 0.4), "relief": rng.uniform(0.1, 0.3)}
    kind = ("thin beds", "thin beds", "blocky", "sparse")[seed // 2 % 4]
    beds: dict[str, Any] = {}
    if kind != "thin beds":
        count = 24 if kind == "blocky" else 7
        velocities = np.r_[1500, np.linspace(1700, 2600, count) * rng.uniform(0.9, 1.1, count)]
        densities = np.r_[1000, 2000 * np.exp(rng.normal(0, count**-0.5 * 0.7, count))]
        times = np.r_[0.3, 1.4 * rng.dirichlet(np.full(count - 1, 6))]
        beds["layers"] = modelling.Layers(velocities, densities, velocities[:-1] * times / 2)
    coefficients = modelling.fine_layers(TRACES, dt=DT, samples=SAMPLES, seed=seed, **shape, **beds)
    return kind, modelling.section(
        coefficients,
        dt=DT,
        wavelet=modelling.ormsby(BANDS[seed % len(BANDS)], DT),
        q=rng.choice([50, 80, 150, np.inf]),
        gain=rng.choice([0, 1, 1.5, 2]),
        noise=rng.choice([0.03, 0.1]),
        thin_beds=thin_beds,
        seed=seed,
    )


def errors_left(earths: int = EARTHS) -> None:
    left = np.zeros(earths)
    for seed in range(earths):
        kinds, answers = zip(*(earth(seed, x) for x in THIN_BEDS), strict=True)
        result = issjax.demultiple(answers[0].data, dt=DT).primaries
        kind, left[seed] = kinds[0], min(answer.left_db(result) for answer in answers)
        print(f"{seed:3} {kind:10}{left[seed]:6.1f} dB", flush=True)
    groups = {"even, on which the fit was tuned": left[::2], "odd": left[1::2], "all": left}
    rows = [(name, decibels(np.median(x)), decibels(x.max())) for name, x in groups.items()]
    table("earths", ("seeds", "median left", "worst"), rows)


def clean_sections(seed: int) -> list[np.ndarray]:
    """An earth without its multiples, with its noise."""
    if seed % IMAGE_EVERY:
        sections = [earth(seed, thin_beds=2 * DT)[1]]
    else:
        wavelet = modelling.ormsby(BANDS[0], DT)
        folded = modelling.folded(TRACES, dt=DT, samples=160, wavelet=wavelet, noise=0.1, seed=seed)
        sections = [folded.stack, folded.image]
    return [x.primaries + x.noise for x in sections]


def false_alarms(earths: int = CLEAN_EARTHS) -> None:
    sections = (x for seed in range(earths) for x in clean_sections(seed))
    verdicts = [issjax.demultiple(x, dt=DT).evidence for x in sections]
    alarms = sum(x.found for x in verdicts if x)
    largest = max(x.significance for x in verdicts if x)
    header = "sections without multiples", "false alarms", "the search's highest significance"
    table("alarms", header, [(str(len(verdicts)), str(alarms), f"{largest:.1f}")])


def main() -> None:
    errors_left()
    false_alarms()


if __name__ == "__main__":
    main()
