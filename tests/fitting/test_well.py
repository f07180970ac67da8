"""Ties of a modelled log, whose wavelet, gain, Q and times are known."""

from pathlib import Path

import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting.alignment import PIECE, align
from issjax.fitting.well import log_impedance
from issjax.transforms.recording import Recording
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.well import tie_well
from issjax.workflow.demultiple import planned
from issjax.workflow.sample import Sample
from tests.cli.conftest import issjax as command  # noqa: F401
from tests.files import read_back, write_segy
from tests.sections import relative
from tests.series.earths import spike_response
from tests.series.support import refused

DT, SAMPLES, TOP, GAIN, Q = 0.004, 400, 0.4, 1.5, 100.0
WAVELET = 300 * np.asarray(modelling.ricker(28, DT), float)


def earth(seed):
    """ln Z in layers of 4 ms, under water."""
    texture = 0.05 * np.random.default_rng(seed).normal(size=SAMPLES + 1)
    return np.where(
        np.arange(SAMPLES + 1) > 60, 0.6 + np.convolve(texture, [0.4, 0.8, 0.8, 0.4], "same"), 0
    )


def log_of(seed, drift=1.0):
    """From `TOP` down, in rows of 0.4 ms at 2500 m/s, with the contrasts in the density."""
    density = np.repeat(1200 * np.exp(earth(seed)[round(TOP / DT) + 1 :]), 10)
    depth = 500 + 0.5 * drift * np.arange(len(density))
    return np.column_stack([depth, np.full(len(depth), 2500.0), density])


@pytest.fixture(scope="module")
def recorded():
    """Traces of eight earths, and the synthetic that the first one's reflectivity should equal."""
    earths = [np.tanh(np.diff(earth(seed)) / 2) for seed in range(8)]
    spikes = [*map(spike_response, earths), earths[0]]
    traces = np.array([np.convolve(x, WAVELET, "same") for x in spikes])
    recording = Recording.of(SAMPLES, dt=DT, gain=GAIN, q=Q, wavelet=WAVELET)
    traces = np.asarray(recording.apply(traces), float)
    return traces[:-1], traces[-1]


def test_alignment_finds_shift_stretch_and_polarity():
    series = np.random.default_rng(0).normal(size=10 * PIECE)
    synthetic = np.convolve(series, modelling.ricker(1 / 12, 1.0), "same")
    trace = -np.interp((np.arange(500) - 70) / 1.1, np.arange(10 * PIECE), synthetic, 0, 0)
    found = align(synthetic, trace)
    assert np.abs(found.knots - (70 + 33 * np.arange(11))).max() <= 1
    assert np.cos(found.phase) < -0.8
    assert found.significance > 6


def test_padding_at_a_logs_end_is_left_out():
    depth = np.arange(0.0, 1000)
    rough = 2000 * np.exp(0.02 * np.random.default_rng(0).normal(size=1000))
    velocity = np.where(depth < 300, 1500 + depth, rough)
    impedance = log_impedance(np.column_stack([depth, velocity, np.full(1000, 2e3)]), 0.01)
    assert len(impedance) == pytest.approx(70, abs=3)


def write_files(traces, log):
    write_segy("in.sgy", traces, DT)
    rows = "\n".join(f"{z:.2f} {1e6 / v:.3f} {rho:.2f}" for z, v, rho in log)
    Path("well.las").write_text(f"~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n{rows}\n")


def test_a_drifting_log_gives_the_recording_and_a_picture(command, recorded):  # noqa: F811
    traces, synthetic = recorded
    write_files(traces, log_of(0, drift=1.05))
    flags = "--well well.las --well-trace 1 --plot qc.png --save-parameters run.toml"
    assert "ties trace 1 from 0.4" in command(f"reflectivity in.sgy out.sgy {flags}").out
    assert relative(read_back("out.sgy")[0][0], synthetic) < 0.4 * relative(traces[0], synthetic)
    chosen = issjax.Parameters.load("run.toml")
    assert chosen.gain == pytest.approx(GAIN, abs=0.4)
    assert 1 / chosen.q == pytest.approx(1 / Q, abs=0.0035)
    assert Path("qc-well.png").exists()
    assert chosen.well is None
    again = "--parameters run.toml --well well.las --well-trace 1"
    assert "--well was not used" in command(f"reflectivity in.sgy again.sgy {again}").err
    np.testing.assert_array_equal(read_back("again.sgy")[0], read_back("out.sgy")[0])


@pytest.mark.parametrize(
    ("log", "reason"), [(log_of(1), "above chance"), (log_of(0)[:300], "must each span")]
)
def test_a_log_that_does_not_tie_is_not_used(recorded, log, reason):
    named = {"well": log, "well_trace": 1}
    plan, traces, _ = planned(recorded[0], DT, None, None, None, None, named)
    sample = Sample.of(plan.start(), lambda indices: traces[indices])
    with pytest.warns(UserWarning, match=f"does not tie trace 1, and is not used.*{reason}"):
        assert tie_well(Choice(plan.asked, plan.asked), sample).parameters == plan.asked


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"well_trace": None}, "go together"),
        ({"well_trace": 3}, "there are 2 traces"),
        ({"well_trace": 2}, "trace 2 is dead"),
        ({"wavelet": WAVELET}, "gives the wavelet"),
        ({"well": log_of(0)[::-1]}, "from the top down"),
    ],
)
def test_refusals(recorded, named, message):
    with refused(message):
        named = {"well": log_of(0), "well_trace": 1} | named
        issjax.demultiple(recorded[0][:2] * [[1], [0]], dt=DT, **named)
