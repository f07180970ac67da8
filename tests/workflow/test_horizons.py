"""Targets and generators as arrays: on cubes, traced, and following a gather's moveout."""

import jax
import numpy as np
import pytest

import issjax
from issjax import InputError, Parameters
from issjax.workflow.demultiple import planned
from tests.sections import C0, DT, LAYERS, SAMPLES, WAVELET, relative, shot
from tests.workflow.test_fields import DATA, KNOWN

TIMES = DT * np.arange(SAMPLES)


def test_a_cubes_target_may_be_traced_and_is_tapered_inward():
    cube, top = DATA.reshape(2, 3, -1), np.add.outer([0.5, 0.62], [0, 0.01, 0.02])
    whole = issjax.demultiple(cube, parameters=KNOWN).multiples
    result = jax.jit(lambda x: issjax.demultiple(cube, parameters=KNOWN, target=(x, 1.2)))(top)
    outside = (top[..., None] > TIMES) | (TIMES > 1.2)
    assert np.array_equal(np.asarray(result.primaries)[outside], cube[outside])
    share = np.asarray(result.multiples)[1, 0] / whole[1, 0]
    assert np.all(np.diff(share[77:88]) > 0) and np.allclose(share[88:140], 1, atol=0.02)
    again = Parameters.parse(result.parameters.text())
    assert relative(issjax.demultiple(cube, parameters=again).multiples, result.multiples) < 1e-3


def test_horizons_follow_a_gathers_moveout():
    offsets, data, _ = shot()
    speeds, thicknesses = np.array(LAYERS.velocities)[:3], np.array(LAYERS.thicknesses)
    steps = 2 * thicknesses / speeds
    times = np.cumsum(steps)
    velocity = np.c_[times, np.sqrt(np.cumsum(speeds**2 * steps) / times)]
    known = KNOWN.changed(wavelet=WAVELET, c0=C0, source="point", domain="plane-wave", band=(0, 40))
    known = known.changed(velocity=velocity, generators=(0.1, 9), max_slowness=0.8 / C0)

    def run(**named):
        return issjax.demultiple(data, offsets=offsets, parameters=known, **named)

    arrival = np.hypot(times[2], offsets / velocity[2, 1])[:, None]
    protected = run(protect=(times[2] - 0.05, times[2] + 0.05)).primaries == data
    assert protected[abs(TIMES - arrival) < 0.03].all()
    assert not protected[40:][abs(TIMES - times[2]) < 0.03 + 0 * arrival[40:]].all()

    # The first two reflectors make all the multiples.
    around = [(t - 0.07, t + 0.07) for t in times[:2]]
    whole = run().multiples[20:]
    following = sum(run(generators=np.array(x)[:, None]).multiples[20:] for x in around)
    assert relative(following, whole) < 0.1

    known = known.changed(generators=([times[1]], None))
    geometry = planned(data, DT, offsets, None, None, known, {})[0].start().geometry
    found, _ = geometry.series_options(known)["generators"]
    sines = np.linspace(0, 0.8 / C0, len(found))[:, None] * speeds[:2]
    np.testing.assert_allclose(found, np.sqrt(1 - sines**2) @ steps[:2], atol=0.004)


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"target": (np.linspace(0.4, 0.9, 6), 0.75)}, "on 2 of 6 traces"),
        ({"target": (np.ones(5), None)}, "for 5 traces, and the data have 6"),
        ({"protect": (np.full(6, np.nan), 1)}, "holes"),
        ({"target": 0.5}, r"\(top, bottom\)"),
        ({"generators": ("base.txt", 1)}, r"\(top, bottom\)"),
    ],
)
def test_limits_that_do_not_suit_are_refused(named, message):
    with pytest.raises(InputError, match=message):
        issjax.demultiple(DATA, parameters=KNOWN, **named)
