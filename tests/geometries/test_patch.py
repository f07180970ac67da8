"""Shots over an area: where they are placed, how patches share them, and the whole command."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError, Parameters
from issjax.geometries.patch import PatchGeometry
from issjax.geometries.survey import Survey
from issjax.modelling import ricker
from issjax.modelling.dipping import patch
from tests.cli.conftest import issjax  # noqa: F401
from tests.files import read_back, write_segy
from tests.sections import residual_db

DT, C0 = 0.016, 1500.0
WAVELET = ricker(8, DT)


def streamers(shots=10, sail_lines=9, channels=7, cables=5):
    """`[shot, trace]` sources and receivers, with the cables trailing towards smaller x."""
    sources = (40 * np.arange(shots) + 40j * np.arange(sail_lines)[:, None]).reshape(-1, 1)
    sources = sources - sources.mean() + 100
    spread = -40 * np.arange(1, channels + 1) + 80j * (np.arange(cables)[:, None] - cables // 2)
    return np.broadcast_arrays(sources, sources + spread.ravel())


def geometry_of(sources, receivers, samples=44):
    positions, count = np.stack([sources.ravel(), receivers.ravel()]), sources.size
    shots = list(np.arange(count).reshape(sources.shape))
    offsets, live = np.abs(positions[1] - positions[0]), np.ones(count, bool)
    return PatchGeometry(Survey(DT, samples, np.zeros(count), offsets, live, shots, positions))


@given(st.floats(-180, 180), st.floats(300, 900))
def test_every_trace_is_owned_once_whatever_the_heading(heading, aperture):
    turn = np.exp(1j * np.radians(heading))
    geometry = geometry_of(*(5e5 + turn * x for x in streamers(shots=20)))
    assert geometry.area.along.spacing == pytest.approx(40)
    assert geometry.area.across.spacing == pytest.approx(80)
    parameters = Parameters().changed(dt=DT, c0=C0, epsilon=0.13, band=(0, 25), aperture=aperture)
    pieces = geometry.pieces(parameters, None)
    owned = np.concatenate([piece.traces[piece.keep] for piece in pieces])
    assert sorted(owned) == list(range(geometry.survey.count))
    # The cables are farther apart than the shortest wavelength, so stations lie between them.
    assert pieces[0].stations[1, 1] - pieces[0].stations[0, 0] == pytest.approx(40 + 40j)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"shots": 1, "sail_lines": 1}, "several shots"),
        ({"sail_lines": 1, "cables": 1}, "use --mode 2d"),
        ({"channels": 1, "cables": 1}, "needs shot gathers"),
    ],
)
def test_what_is_no_areal_survey_is_refused(layout, message):
    with pytest.raises(InputError, match=message):
        _ = geometry_of(*streamers(**layout)).area


def test_a_patch_too_large_is_refused_with_an_aperture_that_fits(monkeypatch):
    monkeypatch.setattr("issjax.geometries.capacity.memory", lambda: 2e9)
    geometry = geometry_of(*streamers(shots=60, sail_lines=30), samples=500)
    parameters = Parameters().changed(dt=DT, c0=C0, epsilon=0.13, band=(0, 25), aperture=2000)
    with pytest.raises(InputError, match=r"GB; use --aperture \d+ or less") as refusal:
        geometry.pieces(parameters, None)
    suggested = float(str(refusal.value).split("--aperture ")[1].split()[0])
    assert len(geometry.pieces(parameters.changed(aperture=suggested), None)) > 1


def test_the_command_removes_multiples_under_cross_dip(issjax):  # noqa: F811
    sources, receivers = streamers()
    record = {"c0": C0, "dt": DT, "samples": 48, "wavelet": WAVELET}
    model = patch([(100, 0, -3), (270, 1, 6)], [0.5, -0.5], sources[:, 0], receivers, **record)
    data, primaries = model.data.reshape(-1, 48), model.primaries.reshape(-1, 48)
    on_map = (1000 + 2000j + np.exp(0.5j) * np.stack([sources, receivers])).reshape(2, -1)
    (sx, gx), (sy, gy) = np.rint(100 * on_map.real), np.rint(100 * on_map.imag)
    write_segy("in.sgy", data, DT, scalco=-100, sx=sx, sy=sy, gx=gx, gy=gy)
    np.savetxt("wavelet.txt", WAVELET)
    issjax("demultiple in.sgy out.sgy --mode 3d --c0 1500 --wavelet wavelet.txt --epsilon 0.13")
    result = read_back("out.sgy")[0]
    middle = np.abs(sources + receivers).ravel() / 2 < 120
    # The survey is only two wavelengths wide, which is what limits this.
    assert residual_db(result[middle], data[middle], primaries[middle]) < -6
    assert residual_db(result, data, primaries) < -3
