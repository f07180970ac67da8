"""Flags that say how to read a file, and limits that are checked before any work."""

import numpy as np
import pytest

from issjax import InputError, Parameters, demultiple, io
from issjax.cli.job import Request, _components
from issjax.io.reader import TraceFile
from issjax.matching.subtraction import MOST_UNKNOWNS
from issjax.parameters import matching, preparation, series
from issjax.prediction import options
from issjax.preparation.traces import MOST_TAPS
from tests.files import noise, write_segy, write_su
from tests.io.test_logs import CLEAN, DENSITY, VELOCITY, las
from tests.io.test_odd_headers import bits

DATA, OFFSETS = noise(8, 1200), 100 * np.arange(1, 9)


def opened(path, offsets=None, **named):
    """The file's one component, as the command has it before JAX is imported."""
    with TraceFile(path) as file:
        return _components(Request(str(path), {}, named, offsets=offsets), file)[0][0]


def test_feet_apply_to_offsets_and_velocities_alike(tmp_path):
    path = write_su(tmp_path / "a.su", DATA, offset=OFFSETS)
    (picks := tmp_path / "picks").write_text("tnmo=0,2 vnmo=5000,10000")
    with pytest.warns(UserWarning, match="give --feet"):
        np.testing.assert_allclose(opened(path, velocity=picks).survey.offsets, OFFSETS)
    component = opened(path, velocity=picks, feet=True)
    np.testing.assert_allclose(component.survey.offsets, 0.3048 * OFFSETS)
    assert component.parameters.velocity == ((0, 1524), (2, 3048))
    assert "feet = true" in component.parameters.text()

    np.savetxt(listed := tmp_path / "offsets", 2 * OFFSETS)
    with pytest.warns(UserWarning, match="--c0 is 4900 m/s"):
        component = opened(path, str(listed), feet=True, c0=4900)
    np.testing.assert_allclose(component.survey.offsets, 0.6096 * OFFSETS)
    with pytest.raises(InputError, match="how the command reads a file"):
        demultiple(DATA, dt=0.004, feet=True)


def test_a_new_segy_file_records_feet(issjax):
    write_su("a.su", DATA[:, :64], offset=OFFSETS)
    issjax("subtract a.su a.su b.sgy --feet --mode 1d")
    np.testing.assert_allclose(io.read("b.sgy").offsets, 0.3048 * OFFSETS)


def test_offsets_as_floats(tmp_path):
    path = write_segy(tmp_path / "a", DATA, offset=[bits(x + 0.5) for x in OFFSETS])
    np.testing.assert_array_equal(opened(path, "ieee").survey.offsets, OFFSETS + 0.5)
    with pytest.raises(InputError, match="as ieee floats"):
        opened(write_segy(path, DATA, offset=OFFSETS), "ieee")


def test_flags_name_a_logs_curves(tmp_path, issjax):
    log, path = las(tmp_path, CLEAN | {"A.M/S": 2 * VELOCITY}), write_segy(tmp_path / "a", DATA)
    well = np.array(opened(path, well=log, sonic_curve="A").parameters.well)
    np.testing.assert_allclose(well[:, 1:].T, [2 * VELOCITY, DENSITY])
    assert "how to read --well" in issjax("demultiple a b --sonic-curve A", 2).err


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"order": 33}, "from 3 to 31"),
        ({"iterations": 1001}, "not pass 1000"),
        ({"band": (0, 0.1)}, "one cycle"),
        ({"epsilon": 0.04, "taper": 0.1}, "twice epsilon"),
        ({"decon": 0.001}, "1 to 1024 samples"),
        ({"decon": 4.5}, "1 to 1024 samples"),
        ({"filter_length": 2.1}, "511 samples"),
        ({"window": (4, 0.001)}, "a sample or more"),
    ],
)
def test_limits_are_checked_with_the_headers(tmp_path, named, message):
    with pytest.raises(InputError, match=message):
        opened(write_segy(tmp_path / "a", DATA), **named)


def test_those_limits_are_the_cores():
    """The parameters cannot import them, since that would load JAX."""
    assert series.HIGHEST_ORDER == options.HIGHEST_ORDER
    assert series.MOST_ITERATIONS == options.MOST_ITERATIONS
    assert preparation.MOST_DECON_TAPS == MOST_TAPS
    assert matching.MOST_TAPS == MOST_UNKNOWNS - 1


def test_a_quoted_number_is_called_text():
    with pytest.raises(
        InputError, match=r'to the text "0\.008"; it must be a number, without quotes'
    ):
        Parameters.parse('format = 3\ndt = "0.008"')
