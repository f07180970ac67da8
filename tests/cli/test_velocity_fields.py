"""Gathers that were each moved out with a function of their own."""

import numpy as np
import pytest

from issjax import InputError, Parameters, demultiple
from issjax.preparation.moveout import arrival_times, read_at
from tests.cli.test_moveout_and_sea import PICKS
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, relative, residual_db, shot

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
        assert residual_db(*(x[near] for x in parts)) < -9

    saved = Parameters.load("run.toml")
    arrays = {"offsets": offsets, "parameters": saved}
    with pytest.raises(InputError, match="located by CDP"):
        demultiple(data, **arrays)
    by_index = demultiple(data, velocity={0: SLOW, 4 / 3: FAST}, **arrays)
    assert relative(by_index.multiples, data - result) < 1e-2
    with_the_mean = demultiple(data, velocity=saved.velocity, **arrays)
    assert with_the_mean.parameters.velocity_field is None
    assert relative(with_the_mean.multiples, data - result) > 0.3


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
