"""Each flag changes what it should: the command against the core's function of that argument."""

from pathlib import Path

import numpy as np
import pytest

import issjax as api
from issjax.cli import issjax as commands
from tests.files import read_back, write_segy
from tests.flag_coverage import FlagCoverage
from tests.sections import C0, DT, WAVELET, relative, residual_db, shot, stack

DATA, PRIMARIES = (x[:32].astype(np.float32) for x in stack())
SERIES = {"dt": DT, "wavelet": 1e3 * WAVELET, "epsilon": 0.1, "band": (0, 45)}
PLAIN = "--gain 0 --q inf --epsilon 0.1 --band 0 45"


def written(issjax, line, data=DATA, **words):
    write_segy("in.sgy", data, DT, **words)
    issjax(line)
    return read_back("out.sgy")[0]


def assert_like(found, meant, without):
    """`found` is what the argument gives, and that is far from what its absence gives."""
    assert relative(found, np.asarray(meant)) < 0.05 * relative(
        np.asarray(without), np.asarray(meant)
    )


@pytest.mark.parametrize(
    ("flags", "base", "argument"),
    [
        ("--taper 0", "attenuator", {"taper": 0}),
        ("--water-level 0.3", "attenuator", {"water_level": 0.3}),
        ("--epsilon 0.22", "attenuator", {"epsilon": 0.22}),
        ("--band 5 20", "attenuator", {"band": (5, 20)}),
        ("--generators 0.35 1", "attenuator", {"generators": (0.35, 1)}),
        ("--order 3", "series", {"order": 3}),
        ("--iterations 1", "all-orders", {"iterations": 1}),
    ],
)
def test_flags_of_the_series(issjax, known, flags, base, argument):
    line = f"predict in.sgy out.sgy {known()} {PLAIN} --method {base} {flags}"
    meant = api.predict_1d(DATA, method=base, **SERIES | argument)
    assert_like(written(issjax, line), meant, api.predict_1d(DATA, method=base, **SERIES))


@pytest.mark.parametrize(
    ("flags", "argument"),
    [
        ("--domain pseudo-depth", {"domain": "pseudo-depth"}),
        ("--max-slowness 2e-4", {"max_slowness": 2e-4}),
        ("--max-wavenumber 0.02", {"max_wavenumber": 0.02}),
    ],
)
def test_flags_of_gathers(issjax, known, flags, argument):
    offsets, data, _ = shot()
    fixed = "--c0 1500 --method attenuator --generators 0 1.6 --max-slowness 6e-4"
    line = f"predict in.sgy out.sgy {known(1)} {PLAIN} {fixed} {flags}"
    options = SERIES | {"wavelet": WAVELET, "offsets": offsets, "c0": C0, "source": "point"}
    options |= {"generators": (0, 1.6), "max_slowness": 6e-4}
    meant, without = api.predict_15d(data, **options | argument), api.predict_15d(data, **options)
    assert_like(written(issjax, line, data, offset=offsets), meant, without)


@pytest.mark.parametrize(
    ("flags", "argument"), [("--norm l2", {"norm": "l2"}), ("--damping 3", {"damping": 3})]
)
def test_flags_of_the_matching(issjax, flags, argument):
    prediction = DATA - PRIMARIES + 0.02 * PRIMARIES  # the leak is what misleads least squares
    write_segy("m.sgy", prediction, DT)
    line = f"subtract in.sgy m.sgy out.sgy --window 4 0.3 --filter-length 0 {flags}"
    found = DATA - written(issjax, line)
    options = {"dt": DT, "window": (4, 0.3), "filter_length": 0}
    meant = api.subtract(DATA, prediction, **options | argument).multiples
    assert_like(found, meant, api.subtract(DATA, prediction, **options).multiples)


def test_subtraction_direct_takes_the_prediction_as_it_is(issjax, known):
    line = f"demultiple in.sgy out.sgy {known()} {PLAIN} --method attenuator --subtraction"
    direct, matched = written(issjax, f"{line} direct"), written(issjax, f"{line} matched")
    assert_like(DATA - direct, api.predict_1d(DATA, **SERIES), DATA - matched)
    assert residual_db(matched, DATA, PRIMARIES) < residual_db(direct, DATA, PRIMARIES) - 1


def test_max_change_caps_each_trace(issjax, known):
    line = f"demultiple in.sgy out.sgy {known()} {PLAIN} --method attenuator --subtraction direct"
    changes = [
        np.linalg.norm(written(issjax, f"{line} {cap}") - DATA, axis=1)
        / np.linalg.norm(DATA, axis=1)
        for cap in ("", "--max-change 0.025")
    ]
    assert changes[0].min() > 0.05
    np.testing.assert_allclose(changes[1], 0.025, rtol=1e-3)


def test_decon_stays_in_the_output(issjax):
    line = "demultiple in.sgy out.sgy --decon 0.08 --method attenuator --max-change 1e-4"
    spiked = api.preparation.spiking_deconvolution(DATA, dt=DT, length=0.08)
    assert_like(written(issjax, line), spiked, DATA)


def test_las_models_the_logs_own_reflection(issjax):
    rows = [f"{z} {152.4 if z < 400 else 101.6} 2.0" for z in range(100, 700)]
    head = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n"
    head += "~C\nDEPT.M :\nDT.US/F :\nRHOB.G/C3 :\n~A\n"
    Path("log.las").write_text(head + "\n".join(rows))
    issjax(f"model out.sgy --las log.las --block 20 --dt {DT} --samples 200 --ricker 13")
    assert read_back("out.sgy")[0].max() == pytest.approx((3000 - 2000) / (3000 + 2000), rel=0.05)


def test_a_transmitted_trace_has_the_ormsby_band(issjax):
    layers = "--layer 1500 1000 600 --layer 3000 1000 0"
    issjax(f"model out.sgy {layers} --dt {DT} --samples 200 --ormsby 5 10 20 30 --transmission")
    issjax(f"model back.sgy {layers} --dt {DT} --samples 200 --ormsby 5 10 20 30")
    through, back = read_back("out.sgy")[0][0], read_back("back.sgy")[0][0]
    assert (through.argmax(), back.argmax()) == (50, 100)  # one way, and both
    amplitude = np.abs(np.fft.rfft(back, 250))  # every half hertz
    assert amplitude[[30, 50, 70]] / amplitude[30] == pytest.approx([1, 0.5, 0], abs=0.05)


@pytest.mark.parametrize(
    ("flags", "unused"),
    [("--c0 1500", "--c0"), ("--order 7", "--order"), ("--norm l2", "--norm")],
)
def test_a_flag_that_plays_no_part_is_reported(issjax, known, flags, unused):
    write_segy("in.sgy", DATA, DT)
    fixed = f"{known()} {PLAIN} --method attenuator --subtraction direct"
    assert f"{unused} was not used" in issjax(f"demultiple in.sgy out.sgy {fixed} {flags}").err
    assert "not used" not in issjax(f"demultiple in.sgy out.sgy {fixed}").err


def test_a_flag_counts_as_tested_only_where_its_command_succeeds(issjax, monkeypatch):
    """The whole suite then fails unless every flag has counted: see `flag_coverage`."""
    coverage = FlagCoverage()
    coverage.watch(monkeypatch)
    write_segy("in.sgy", DATA, DT)
    issjax("demultiple in.sgy out.sgy --epsilon 99", status=2)
    commands.commands["demultiple"].make_context("demultiple", ["in.sgy", "out.sgy", "--q", "50"])
    issjax(f"info in.sgy --dt {DT}")
    assert coverage.drained() == ["--dt"]
