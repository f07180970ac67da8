import numpy as np
import pytest

from issjax.io.checkshots import read_checkshots, write_time_depth
from issjax.io.well import read_well
from tests.series.support import refused

ROWS = np.array([[500, 0.5], [1000, 0.9], [1500, 1.2]])
HOLE = "400 400 375\n1000 1000 975\n1600 1450 1425"
"""MD, TVD and TVDSS of a hole that turns aside at 1000 m, from a rig floor 25 m up."""


def written(tmp_path, text, name="shots.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def las(tmp_path, curves, header=""):
    rows = "\n".join(f"{row} 100" for row in HOLE.splitlines())
    text = f"~W\n{header}\n~C\nDEPT.M :\n{curves}\nDT.US/F :\n~A\n{rows}\n"
    return written(tmp_path, text, "well.las")


@pytest.mark.parametrize(
    "text",
    [
        "500 0.5\n1000 0.9\n1500 1.2",
        "0.5 500\n0.9 1000\n1.2 1500",
        "# MD (m)  TVDSS (m)  OWT (s)\n500 475 0.25\n1000 975 0.45\n1500 1350 0.6",
        "TVDSS,TWT (ms),Vint,MD\n1350,1200,2500,1500\n975,900,2500,1000\n475,500,1900,500",
        "Depth (ft);TWT (ms)\n1640,42;-500\n3280,84;-900\n4000;-999,25\n4921,26;-1200",
        "# One-way times, corrected to sea level\nDepth Time\n500 250\n1000 450\n1500 600",
        "MD OWT TWT\n500 250 500\n1000 450 900\n1500 600 1200",
    ],
)
def test_tables_as_people_write_them(tmp_path, text):
    np.testing.assert_allclose(read_checkshots(written(tmp_path, text), 0), ROWS, rtol=1e-5)


@pytest.mark.parametrize(
    ("heading", "curves", "header"),
    [
        ("TVD", "TVD.M :\nX.M :", ""),
        ("TVDSS", "TVD.M :\nTVDSS.M :", ""),
        ("TVDSS", "TVD.M :\nX.M :", "EKB.FT 82.021 : rig floor"),
        ("TVD", "X.M :\nTVDSS.M :", "EREF.M 25 :"),
    ],
)
def test_vertical_depths_are_placed_in_the_hole(tmp_path, heading, curves, header):
    depths = np.array([500, 1000, 1375]) - 25 * (heading == "TVDSS")
    rows = "\n".join(f"{z} {t}" for z, t in zip(depths, ROWS[:, 1], strict=True))
    path, well = written(tmp_path, f"{heading} TWT\n{rows}"), las(tmp_path, curves, header)
    np.testing.assert_allclose(read_checkshots(path, 0, well), ROWS, rtol=1e-5)
    assert np.diff(read_well(well, 0)[:, 3]).tolist() == [600, 450]


def test_an_unknown_rig_floor_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="rig floor"):
        read_checkshots(written(tmp_path, "TVDSS TWT\n475 0.5"), 0, las(tmp_path, "A. :\nB. :"))


def test_a_saved_table_reads_as_check_shots(tmp_path):
    write_time_depth(tmp_path / "td.txt", np.c_[ROWS[:, 0], ROWS[:, 0] - 9, ROWS[:, 1]])
    np.testing.assert_allclose(read_checkshots(tmp_path / "td.txt", 0), ROWS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("500 475 0.25\n1000 975 0.45", "does not say which"),
        ("500 0.9\n1000 0.5", "before a shallower"),
        ("MD TWT\n500 -999.25", "no row with both"),
    ],
)
def test_refusals(tmp_path, text, message):
    with refused(message):
        read_checkshots(written(tmp_path, text), 0)


def test_feet_apply_only_to_depths_without_a_unit(tmp_path):
    plain, named = written(tmp_path, "1000 0.3"), written(tmp_path, "MD (m),TWT\n1000,0.3", "b")
    assert [read_checkshots(x, 0.004, feet=True)[0, 0] for x in (plain, named)] == [304.8, 1000]
