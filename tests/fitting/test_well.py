"""Ties of a modelled log, whose wavelet, gain, Q and times are known."""

from pathlib import Path

import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.fitting.alignment import PIECE, align, align_near
from issjax.fitting.well import LEAST_NEAR_SIGNIFICANCE
from issjax.fitting.well_log import TimedLog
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
    log = TimedLog.of(np.column_stack([depth, velocity, np.full(1000, 2e3)]))
    assert log.depth[0] == pytest.approx(300, abs=30)


def test_check_shots_set_the_trend_and_a_gap_takes_up_what_the_sonic_missed():
    """2000 m/s, but 4000 in a gap from 400 to 600 m. The hole is 25% longer than it is deep."""
    vertical = np.r_[np.arange(100.0, 401), np.arange(600.0, 901)]
    true = np.interp(vertical, [0, 400, 600, 900], [0, 0.4, 0.5, 0.8])
    log = np.column_stack([1.25 * vertical, 0 * true + 2000, 0 * true + 2e3, vertical])
    assert TimedLog.of(log).times[300] == pytest.approx(0.3)
    shots = np.array([[200, 0.16], [1000, 0.699], [1000, 0.701]])
    timed = TimedLog.of(log, shots)
    assert np.abs(timed.times - true).max() < 0.011  # spread evenly, the drift would leave 0.04
    assert timed.gaps.tolist() == [[500, 750]]
    with refused("one-way"):
        TimedLog.of(log, shots * [1, 0.5])
    with refused("must overlap"):
        TimedLog.of(log, shots * [10, 1])


def test_near_check_shots_a_faint_likeness_counts_and_a_wrong_log_seldom_does():
    def series(seed):
        noise = np.random.default_rng(seed).normal(size=20 * PIECE)
        return np.convolve(noise, modelling.ricker(1 / 12, 1.0), "same")

    def passes(synthetic, trace):
        found = align_near(synthetic, np.pad(trace, 50), np.ones(len(trace)), 45)
        return found.significance >= LEAST_NEAR_SIGNIFICANCE

    pairs = [(series(seed), series(seed + 100)) for seed in range(100)]
    assert np.mean([passes(log, other) for log, other in pairs]) < 0.05
    assert np.mean([passes(log, log + 1.5 * other) for log, other in pairs]) > 0.9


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


def test_a_deviated_well_with_a_gap_is_placed_by_its_bin_and_timed_by_check_shots(
    command,  # noqa: F811
    recorded,
):
    # The file is in no order, and the well's trace is its fourth.
    order = np.array([5, 2, 7, 0, 4, 1, 6, 3])
    bins = {"iline": 10 + order // 4, "xline": 20 + 2 * (order % 4)}
    write_segy(
        "in.sgy", recorded[0][order], DT, **bins, cdpx=25 * (order % 4), cdpy=order // 4 * 25
    )
    vertical, velocity, density = log_of(0).T
    along, times = 500 + 1.4 * (vertical - 500), TOP + 2 * (vertical - 500) / 2500
    slowness = np.where((times > 0.8) & (times < 1.0), -999.25, 1.06e6 / velocity)
    table = np.c_[along, vertical, slowness, np.where(times < 0.45, -999.25, density)]
    curves = "~C\nDEPT.M :\nTVD.M :\nSLOW.US/M :\nHEAVY.KG/M3 :\n~A"
    np.savetxt("well.las", table, "%.3f", header=curves, comments="")
    np.savetxt("shots.txt", np.c_[vertical, 500 * times][::400], header="TVD (m)  OWT (ms)")

    well = "--well well.las --checkshots shots.txt --save-time-depth td.txt"
    well += " --sonic-curve SLOW --density-curve HEAVY"
    said = command(f"reflectivity in.sgy out.sgy {well} --well-bin 10 20").out
    for words in ("ties trace 4", "density is estimated", "gaps in the sonic", "from TVD"):
        assert words in said
    saved = np.loadtxt("td.txt")
    assert np.abs(saved[:, 2] - np.interp(saved[:, 0], along, times)).max() < 1.5 * DT
    assert Path("out-well.png").exists()
    assert "ties trace 4" in command(f"reflectivity in.sgy out.sgy {well} --well-position 3 -4").out
    far = command(f"reflectivity in.sgy out.sgy {well} --well-position 5e5 6e6", 2)
    assert "far from the traces' X and Y" in far.err


def test_a_log_that_overstates_the_reflectivity_is_corrected_by_the_multiples(recorded):
    """Its contrasts are three times the earth's, so its wavelet implies an impossible earth."""
    log = log_of(0)
    log[:, 2] = 2200 * (log[:, 2] / 2200) ** 3
    tied = issjax.demultiple(recorded[0], dt=DT, well=log, well_trace=1)
    known = {"wavelet": WAVELET, "gain": GAIN, "q": Q, "epsilon": tied.parameters.epsilon}
    true = issjax.demultiple(recorded[0], dt=DT, **known)
    assert tied.time_depth is not None and tied.evidence.found
    assert relative(tied.multiples, true.multiples) < 0.6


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
        ({"well_bin": (1, 1)}, "go together"),
        ({"well_trace": None, "well_position": (1, 1)}, "have none"),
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
