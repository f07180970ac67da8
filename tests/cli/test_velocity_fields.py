"""Gathers and stacks whose velocities vary along the survey."""

import numpy as np
import pytest

from issjax import InputError, Parameters, demultiple, predict_image
from issjax.preparation.moveout import arrival_times, read_at
from tests.cli.test_moveout_and_sea import PICKS
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, WAVELET, relative, residual_db, shot, stack

SLOW, FAST = np.array(PICKS) * [1, 0.94], np.array(PICKS) * [1, 1.3]


@pytest.fixture(scope="module")
def gathers():
    """At the slow function, and three quarters of the way to the fast one."""
    offsets, *both = shot()
    moved = []
    for function in (SLOW, 0.25 * SLOW + 0.75 * FAST):
        arrivals = arrival_times(function, offsets, DT, SAMPLES)
        live = arrivals < 1.5 * np.arange(SAMPLES)
        moved.append([live * np.asarray(read_at(x, arrivals)) for x in both])
    return offsets, *np.swapaxes(moved, 0, 1)


def cards(first, second):
    pairs = [" ".join(f"{1000 * t:g} {v:g}" for t, v in rows) for rows in (SLOW, FAST)]
    return f"VFUNC {first}\n{pairs[0]}\nVFUNC {second}\n{pairs[1]}\n"


def test_each_gather_is_served_by_its_own_function(issjax, known, gathers, tmp_path):
    offsets, data, primaries = gathers
    cdp = np.repeat([100, 130], len(offsets))
    write_segy("in.sgy", np.vstack(data), DT, offset=np.tile(offsets, 2), cdp=cdp)
    (tmp_path / "v.txt").write_text(cards(100, 140))
    flags = f"--c0 1500 --nmo {known(1)} --save-parameters run.toml"
    assert "2 functions" in issjax(f"demultiple in.sgy out.sgy --velocity v.txt {flags}").out
    result, near = read_back("out.sgy")[0].reshape(data.shape), np.s_[:20, :180]
    for parts in zip(result, data, primaries, strict=True):
        assert residual_db(*(x[near] for x in parts)) < -15

    saved = Parameters.load("run.toml")
    arrays = {"offsets": offsets, "parameters": saved}
    with pytest.raises(InputError, match="located by CDP"):
        demultiple(data, **arrays)
    by_index = demultiple(data, velocity={0: SLOW, 4 / 3: FAST}, **arrays)
    assert relative(by_index.multiples, data - result) < 1e-2
    with_the_mean = demultiple(data, velocity=saved.velocity, **arrays)
    assert with_the_mean.parameters.velocity_field is None
    served_alike = zip(with_the_mean.primaries, data, primaries, strict=True)
    assert max(residual_db(*(x[near] for x in parts)) for parts in served_alike) > -15


@pytest.mark.parametrize("form", ["line by position", "cube by a cube"])
def test_each_part_of_a_stack_is_served_by_the_velocities_there(issjax, known, tmp_path, form):
    trace = stack()[0][0].astype(np.float32)
    inline, crossline = 1 + np.indices((32, 16)).reshape(2, -1)
    if form == "line by position":
        words = {"cdpx": 600_000 + 25 * np.arange(512), "cdpy": np.full(512, 7_000_000)}
        (tmp_path / "v").write_text("X Y T V\n606375 7e6 0 1500\n606400 7e6 0 4500")
    else:
        words = {"iline": inline, "xline": crossline}
        speeds = np.where(inline <= 16, 1500.0, 4500.0)[:, None] * np.ones(20)
        write_segy("v", speeds, 0.05, **words)
    write_segy("in.sgy", np.tile(trace, (512, 1)), DT, **words)
    flags = f"{known()} --method attenuator --stack-offsets 0 600 --bin-size 0 --conditioning none"
    outcome = issjax(f"predict in.sgy out.sgy --velocity v {flags} --save-parameters run.toml")
    assert "functions, on average 3000 m/s" in outcome.out
    predicted, saved = read_back("out.sgy")[0], Parameters.load("run.toml")
    series = saved.given("dt", "method", "epsilon", "taper", "band", "water_level", "stack_offsets")
    series |= {"wavelet": 1e3 * WAVELET}
    slow, fast = (predict_image(trace[None], velocity=v, **series)[0] for v in (1500, 4500))
    assert relative(slow, fast) > 0.3
    assert relative(predicted[0], slow) < 0.03 and relative(predicted[-1], fast) < 0.03


def test_another_surveys_functions_are_refused_before_any_work(issjax, gathers, tmp_path):
    offsets, data, _ = gathers
    write_segy("in.sgy", data[0], DT, offset=offsets, cdp=100)
    (tmp_path / "v.txt").write_text(cards(5100, 5140))
    outcome = issjax("demultiple in.sgy out.sgy --velocity v.txt --nmo", 2)
    assert "v.txt lie at 5100 to 5140, far from the traces' CDP of 100 to 100" in outcome.err
    assert not outcome.out


@pytest.mark.parametrize("field", [{}, {1: SLOW, (1, 2): FAST}, {1: SLOW[::-1]}, {"a": SLOW}])
def test_a_bad_dictionary(gathers, field):
    with pytest.raises(InputError, match="must map locations"):
        demultiple(gathers[1], dt=DT, offsets=gathers[0], velocity=field)
