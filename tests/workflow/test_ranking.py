"""Which generators ring, against first-order multiples summed from the reflection coefficients."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import issjax
from issjax.workflow import ranking
from tests.cli.conftest import issjax as command  # noqa: F401
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, WAVELET, relative, stack

COEFFICIENTS = np.array([0.4, -0.35, 0.3, -0.2])
TIMES = np.array([0.2, 0.43, 0.72, 1.05]) + np.outer(np.linspace(-1, 1, 40), [0, 0.03, -0.04, 0.05])
KNOWN = {"dt": DT, "wavelet": 1e3 * WAVELET, "subtraction": "direct"}


def multiples_of(generator):
    """Those of `stack()` that reflect downward once, from this reflector."""
    transmitted = np.cumprod(np.r_[1, 1 - COEFFICIENTS**2])
    primaries = COEFFICIENTS * transmitted[:-1]
    total = np.zeros((40, SAMPLES))
    for i, k in product(range(generator + 1, 4), repeat=2):
        size = -primaries[i] * primaries[k] * COEFFICIENTS[generator] / transmitted[generator + 1]
        arrival = TIMES[:, i] + TIMES[:, k] - TIMES[:, generator]
        phase = (np.pi * 13 * (DT * np.arange(SAMPLES) - arrival[:, None])) ** 2
        total += 1e3 * size * (1 - 2 * phase) * np.exp(-phase)
    return total


@pytest.fixture(scope="module")
def result():
    return issjax.demultiple(stack()[0], **KNOWN)


def test_intervals_hold_one_generator_each_with_its_share(result):
    energies = np.array([np.sum(multiples_of(j) ** 2) for j in range(3)])
    first, second = result.generators
    assert (first.peak, second.peak) == pytest.approx((0.2, 0.43), abs=0.02)
    assert first.top == 0 and 0.26 < first.bottom == second.top < 0.37
    assert second.share == pytest.approx(energies[1] / energies.sum(), abs=0.05)
    assert first.target_share is None


def test_each_intervals_prediction_is_its_generators_multiples(result):
    early = np.s_[:, : round(1.1 / DT)]  # before higher orders arrive in strength
    for generator, interval in enumerate(result.generators):
        predicted = result.prediction(interval)
        assert (
            np.corrcoef(predicted[early].ravel(), multiples_of(generator)[early].ravel())[0, 1]
            > 0.8
        )


def test_the_command_prints_the_ranking_and_saves_the_same_predictions(command, result):  # noqa: F811
    write_segy("in.sgy", stack()[0], DT)
    result.parameters.save("run.toml")
    flags = "--parameters run.toml --interval-predictions ring.sgy --select tracl=2:"
    assert "  2: 0.3" in command(f"demultiple in.sgy out.sgy {flags}").out
    for number, interval in enumerate(result.generators, 1):
        assert relative(read_back(f"ring-{number}.sgy")[0], result.prediction(interval)[1:]) < 0.02
    assert not Path("ring-3.sgy").exists()


def test_nothing_is_computed_where_nothing_was_removed(result, monkeypatch):
    monkeypatch.setattr(ranking, "generator_shares", None)
    unchanged = issjax.demultiple(stack()[0], parameters=result.parameters, strength=0.0)
    assert unchanged.generators == ()


def test_a_target_has_a_ranking_of_its_own(result):
    """Around the second generator's first multiple, which the first generator's cross."""
    arrival = 2 * TIMES[:, 2] - TIMES[:, 1]
    target = arrival - 0.08, arrival + 0.08
    inside = np.abs(DT * np.arange(SAMPLES) - arrival[:, None]) < 0.04
    energies = np.array([np.sum(multiples_of(j)[inside] ** 2) for j in range(2)])
    confined = issjax.demultiple(stack()[0], parameters=result.parameters, target=target)
    second = next(x for x in confined.generators if x.top < 0.43 < x.bottom)
    assert second.share == pytest.approx(result.generators[1].share, abs=0.02)
    assert second.target_share == pytest.approx(energies[1] / energies.sum(), abs=0.05)


def test_an_interval_keeps_to_picked_generators(result):
    picked = TIMES[:, 1] - 0.1, None
    gated = issjax.demultiple(stack()[0], parameters=result.parameters, generators=picked)
    whole_record = replace(gated.generators[0], top=0.0, bottom=DT * SAMPLES)
    assert gated.generators[0].peak == pytest.approx(0.43, abs=0.02)
    assert relative(gated.prediction(whole_record), gated.multiples) < 1e-3
