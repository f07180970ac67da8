"""Stacks and images as they are made, predicted from their true wavelet and not matched.

A folded earth is shot, stacked and migrated. Its reflections do not depend on angle, so stacks of
acoustic and elastic gathers over flat layers, whose reflections do, are scored as well.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table, with_primaries
from issjax import modelling
from issjax.preparation.moveout import arrival_times, read_at

DT, SAMPLES, TRACES = 0.008, 200, 128
WAVELET = np.asarray(modelling.ricker(17, DT))
SERIES = {"dt": DT, "wavelet": WAVELET, "epsilon": 0.06, "method": "all-orders"}
SEEDS = 0, 1, 2

LAYERS = modelling.Layers(
    [1500, 1750, 1650, 2100, 1950, 2500, 2300],
    [1000, 1700, 1250, 2000, 1500, 2200, 1700],
    [260, 150, 170, 180, 210, 250],
)
SHEAR = 0, 500, 550, 950, 900, 1300, 1200
OFFSETS, STRETCH_MUTE = np.arange(100.0, 1001, 20), 0.25


def folded_earth(seed: int) -> modelling.folds.Folded:
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET}
    return modelling.folded(TRACES, horizons=7, noise=0.05, seed=seed, **record)


def predictions(data: np.ndarray, processing: dict, migrated: bool) -> dict[str, np.ndarray]:
    flat = processing | {"bin_size": None}
    return {
        "normal incidence": issjax.predict_1d(data, water_level=0.07, **SERIES),
        "stacking": issjax.predict_image(data, **SERIES, **flat),
        "stacking and dip": issjax.predict_image(data, migrated=migrated, **SERIES, **processing),
    }


def stacked(gathers: np.ndarray, velocity: np.ndarray, source: str) -> np.ndarray:
    """The NMO stack of `gathers` [..., offset, time], corrected for the source's spreading."""
    samples = gathers.shape[-1]
    arrivals = arrival_times(velocity, OFFSETS, DT, samples)
    speeds = np.interp(DT * np.arange(samples), *velocity.T)
    spreading = DT * arrivals * speeds**2 / speeds[0]
    if source == "line":
        omega = 2 * np.pi * np.fft.rfftfreq(4 * samples, DT)
        shaped = np.fft.rfft(gathers, 4 * samples) * np.sqrt(8j * np.pi * omega / speeds[0])
        gathers, gain = np.fft.irfft(shaped)[..., :samples], np.sqrt(spreading)
    else:
        gain = 4 * np.pi * spreading
    stretch = arrivals / np.maximum(np.arange(samples), 1) - 1
    live = np.clip(0.5 + (STRETCH_MUTE - stretch) / 0.1, 0, 1)
    flat = np.array([read_at(gather.astype(np.float32), arrivals) for gather in gathers])
    return (flat * gain * live).sum(-2) / np.maximum(live.sum(0), 1)


def flat_earths() -> Iterator[tuple[str, ...]]:
    times = DT * np.arange(SAMPLES + 40)
    interval = np.array(LAYERS.velocities)[np.searchsorted(np.asarray(LAYERS.times), times)]
    velocity = np.c_[times, np.sqrt(np.cumsum(interval**2.0) / np.arange(1, len(times) + 1))]
    made = {"velocity": velocity, "stack_offsets": OFFSETS[[0, -1]], "stretch_mute": STRETCH_MUTE}
    record = {"dt": DT, "samples": len(times), "wavelet": WAVELET}
    gathers = {
        ("acoustic", "line"): modelling.gather(LAYERS, OFFSETS, **record),
        ("acoustic", "point"): modelling.gather(LAYERS, OFFSETS, source="point", **record),
        ("elastic", "line"): modelling.elastic_gather(LAYERS, SHEAR, OFFSETS, **record),
    }
    for (kind, source), gather in gathers.items():
        data, primaries = stacked(with_primaries(gather), velocity, source)[:, :SAMPLES]
        plain = data - issjax.predict_1d(data, water_level=0.07, **SERIES)
        result = data - issjax.predict_image(data, **SERIES, **made)
        scores = [decibels(residual_db(x, data, primaries)) for x in (plain, result)]
        yield f"flat {kind} layers, {source} source", *scores, ""


def picture(image: modelling.Section, multiples: dict[str, np.ndarray], width: float) -> Figure:
    left = {f"left by {name}": image.multiples - x for name, x in multiples.items()}
    sections = {
        "migrated stack, at a third": image.data / 3,
        "its multiples": image.multiples,
    } | left
    figure = Figure(figsize=(2.6 * len(sections), 4.2), layout="constrained")
    panels = figure.subplots(1, len(sections), sharey=True)
    clip = np.abs(image.multiples).max()
    for panel, (title, section) in zip(panels, sections.items(), strict=True):
        extent = 0, width / 1000, DT * SAMPLES, 0
        panel.imshow(section.T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
        panel.set(title=title, xlabel="distance (km)")
    panels[0].set(ylabel="time (s)")
    return figure


def main() -> None:
    left: dict[str, list[list[float]]] = {"stacked": [], "migrated": []}
    for seed in SEEDS:
        earth = folded_earth(seed)
        for name, section in {"stacked": earth.stack, "migrated": earth.image}.items():
            found = predictions(section.data, earth.processing, migrated=name == "migrated")
            left[name].append([section.left_db(section.data - x) for x in found.values()])
    save(picture(earth.image, found, TRACES * earth.processing["bin_size"]), "images")
    rows = [
        (
            f"folded earths, {name}",
            *(f"{x.max():.1f} to {x.min():.1f} dB" for x in np.array(scores).T),
        )
        for name, scores in left.items()
    ]
    table("images", ("section", *found), [*rows, *flat_earths()])
