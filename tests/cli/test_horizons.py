"""Picks files as they are exported, and the command's target, protected window and generators."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError, Parameters
from issjax.geometries.picks import located, times_on
from issjax.geometries.survey import Survey
from issjax.io.horizons import read_horizon
from issjax.parameters.limits import Picks
from tests.files import noise, read_back, write_segy
from tests.sections import DT, SAMPLES, relative, residual_db, stack

INLINE, CROSSLINE = (np.indices((9, 13)).reshape(2, -1).T * [2, 1] + [1200, 340]).T
X, Y = 612000 + 25.0 * CROSSLINE + 3 * INLINE, 6070000 + 12.5 * INLINE - 4 * CROSSLINE
PLANE = 0.9 + 0.004 * (INLINE - 1200) - 0.011 * (CROSSLINE - 340)
PLACES = {"iline,xline": np.c_[INLINE, CROSSLINE], "x,y": np.c_[X, Y]}
PICKED = (INLINE % 8 == 0) & (CROSSLINE % 3 == 1)

PETREL = "# Petrel Points with attributes\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nEND HEADER\n"
OPENDTECT = '# 1: "Horizon name"\n# 2: "Inline"\n# 3: "Crossline"\n# 4: "Z (ms)"\n# - - - - -\n'
EXPORTS = {
    "Petrel points": (PETREL, "{x:.2f} {y:.2f} {down:.3f}", "-999.00"),
    "Petrel Charisma": ("", "INLINE : {i} XLINE : {c} {x:.2f} {y:.2f} {ms:.3f}", "9999900.0"),
    "OpendTect": (OPENDTECT, '"Top Chalk"\t{i}\t{c}\t{ms:.3f}', "1e30"),
    "OpendTect, bare": ("", "{x:.2f}\t{y:.2f}\t{s:.6f}", "1e30"),
    "Kingdom": ("", "{x:.2f},{y:.2f},{i},{c},{s:.6f},-1234.5", "0"),
    "Kingdom, with amplitude": ("", "{x:.2f} {y:.2f} {s:.6f} 5021.3", "-999.25"),
    "Landmark": ("", "{i:10.2f}{c:10.2f}{x:12.2f}{y:12.2f}{ms:12.4f}", "-1"),
    "named after it": ("X Y Line Trace SP Top_Chalk\n", "{x} {y} {i} {c} 77 {ms:.3f}", "-999.25"),
    "spreadsheet": ("Amplitude;TWT [ms];Xline;Inline\n", "7;{ms:.3f};{c};{i}", ""),
}


def survey(places):
    count = len(next(iter(places.values())))
    return Survey(
        DT, SAMPLES, np.zeros(count), np.zeros(count), np.ones(count, bool), places=places
    )


def placed(word, places=PLACES):
    return times_on(located(Picks.of(read_horizon(str(word))), survey(places)), survey(places))


class Null:
    def __init__(self, text):
        self.text = text

    def __format__(self, form):
        return self.text.rjust(12) if form.startswith("12") else self.text


def export(path, name):
    """Sparse picks of the plane, with a null in their midst."""
    head, row, null = EXPORTS[name]
    lines = []
    for k in np.flatnonzero(PICKED):
        times = {"s": PLANE[k], "ms": 1e3 * PLANE[k], "down": -1e3 * PLANE[k]}
        if (INLINE[k], CROSSLINE[k]) == (1208, 346):
            times = dict.fromkeys(times, Null(null))
        lines.append(row.format(i=INLINE[k], c=CROSSLINE[k], x=X[k], y=Y[k], **times))
    path.write_text(head + "\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gives_the_picked_plane(tmp_path, name):
    np.testing.assert_allclose(placed(export(tmp_path / "top.dat", name)), PLANE, atol=1e-5)


@pytest.mark.parametrize("key", PLACES)
def test_picks_with_both_locations_suit_headers_with_either(tmp_path, key):
    path = export(tmp_path / "top.dat", "Landmark")
    np.testing.assert_allclose(placed(path, {key: PLACES[key]}), PLANE, atol=1e-5)


@pytest.mark.parametrize(("suffix", "shift"), [("", 0), ("+0.1", 0.1), ("-40ms", -0.04)])
def test_a_shift_follows_a_name_that_itself_ends_like_one(tmp_path, suffix, shift):
    path = export(tmp_path / "top-2", "OpendTect")
    np.testing.assert_allclose(placed(f"{path}{suffix}"), PLANE + shift, atol=1e-5)


@given(st.lists(st.integers(0, 99), min_size=2, unique=True), st.integers(0, 2**16))
def test_picks_by_cdp_in_any_order_are_joined_by_straight_lines(tmp_path_factory, cdps, seed):
    times = np.random.default_rng(seed).uniform(0.2, 3, len(cdps)).round(4)
    path = tmp_path_factory.mktemp("picks") / "base.txt"
    path.write_text("".join(f"L7-01 {c + 500} {t}\n" for c, t in zip(cdps, times, strict=True)))
    order, traces = np.argsort(cdps), np.arange(min(cdps), max(cdps) + 1)
    found = placed(path, {"cdp": 500 + traces[:, None]})
    np.testing.assert_allclose(found, np.interp(traces, np.sort(cdps), times[order]), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("inline xline twt\n10 10 500\n10 20 510\n30 10 520\n", "misses the survey"),
        ("cdp twt\n1 500\n9 510\n", "picked by CDP, and the traces have inline"),
        ("inline xline depth\n1200 340 500\n1216 352 510\n", "holds depths"),
        ("inline xline z (m)\n1200 340 500\n1216 352 510\n", "unit of length"),
        ("1200 340 -999.25\n1216 352 1e30\n", "every time is null"),
        ("A 1200 340 500\nA 1216 352 510\nB 1200 340 900\nB 1216 352 950\n", "several times"),
        ("500\n510\n", "one column"),
    ],
)
def test_picks_that_cannot_serve_are_refused(tmp_path, text, message):
    (tmp_path / "top.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        placed(tmp_path / "top.txt")


DATA, PRIMARIES = (x[:32].astype(np.float32) for x in stack())
TIMES = DT * np.arange(SAMPLES)
CDP = 101 + 3 * np.arange(32)
BASE = np.linspace(0.5, 0.56, 32)[:, None]
PLAIN = "--gain 0 --q inf --epsilon 0.1 --band 0 45 --method all-orders --subtraction direct"


@pytest.fixture
def job(issjax, known):
    write_segy("in.sgy", DATA, DT, cdp=CDP)
    Path("base.txt").write_text(f"CDP TWT\n{CDP[0]} 500\n{CDP[9]} -999.25\n{CDP[-1]} 560\n")
    return lambda flags, **x: issjax(f"demultiple in.sgy out.sgy {known()} {PLAIN} {flags}", **x)


def test_nothing_changes_outside_the_target_or_inside_the_protected_window(job, issjax):
    limits = "--target base.txt+0.2 9 --protect 1.3 1.4 --bandpass 0 1 50 60"
    out = job(f"{limits} --save-parameters run.toml --multiples m.sgy").out
    assert "2 picks" in out and "1 without a time" in out and "covers 100%" in out
    result = read_back("out.sgy")[0]
    kept = (TIMES <= BASE + 0.2) | ((TIMES >= 1.3) & (TIMES <= 1.4))
    assert np.array_equal(result[kept], DATA[kept]) and not read_back("m.sgy")[0][kept].any()
    inside = (TIMES > BASE + 0.28) & (TIMES < 1.22)
    assert residual_db(result[inside], DATA[inside], PRIMARIES[inside]) < -20

    # The picks are stored, and serve another file of the survey.
    Path("base.txt").unlink()
    assert Parameters.load("run.toml").target[0].name == "base.txt+0.2"
    write_segy("part.sgy", DATA[8:], DT, cdp=CDP[8:])
    issjax("demultiple part.sgy again.sgy --parameters run.toml")
    assert relative(read_back("again.sgy")[0] - DATA[8:], (result - DATA)[8:]) < 1e-3


def test_generators_and_subevents_take_picks(job):
    job("--generators base.txt-0.2 base.txt --subevents base.txt+0.05 0.9 --multiples m.sgy")
    reflections = np.array([0.43, 0.72]) + np.outer(np.linspace(-1, 1, 40)[:32], [0.03, -0.04])
    arrival = (2 * reflections[:, 1] - reflections[:, 0])[:, None]
    energy = read_back("m.sgy")[0] ** 2
    assert energy[abs(TIMES - arrival) < 0.08].sum() > 0.95 * energy.sum()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target 0.53 base.txt", "cross: on 16 of 32 traces"),
        ("--target base.txt+100 inf", "misses the record"),
        ("--protect 1200 1400", "in seconds"),
        ("--target gone.txt+0.1 2", "gone.txt"),
        ("--target base.txt 2 --multiples base.txt", "base.txt"),
    ],
)
def test_limits_that_cannot_serve_are_refused(job, flags, message):
    assert message in job(flags, status=2).err
    assert not Path("out.sgy").exists() and Path("base.txt").read_text().startswith("CDP")


def test_a_delayed_cube_in_any_order_keeps_what_lies_above_its_horizon(issjax):
    order = np.random.default_rng(0).permutation(len(PLANE))
    data = noise(len(PLANE), SAMPLES).astype(np.float32)
    words = {"iline": INLINE[order], "xline": CROSSLINE[order], "delrt": 200}
    write_segy("in.sgy", data, DT, **words)
    write_segy("m.sgy", data, DT, **words)
    export(Path("top.dat"), "OpendTect")
    issjax("subtract in.sgy m.sgy out.sgy --filter-length 0 --window 4 0.3 --target top.dat inf")
    depth = 0.2 + TIMES - PLANE[order, None]
    result = read_back("out.sgy")[0]
    assert np.array_equal(result[depth < -1e-6], data[depth < -1e-6])
    assert np.all(result[depth > DT] != data[depth > DT])
    assert result[depth > 10 * DT].std() < 0.05 * data.std()
