import numpy as np
import pytest

from issjax import InputError
from issjax.io.velocities import read_velocities

TRUE = [[0.4, 1524], [1.25, 2133.6], [3.0, 3048]]


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "velocity.txt").write_bytes(text.encode(encoding))
    return read_velocities(path)


@pytest.mark.parametrize(
    "text",
    [
        "0.4 1524\n1.25 2133.6\n3 3048",
        "400,1524\r\n1250,2133.6\r\n3000,3048\r\n",
        "0,4;1524\n1,25;2133,6\n3;3048",
        "400 5000\n1250 7000\n3000 10000",
        "400 1.524\n1250 2.1336\n3000 3.048",
        "1524 0.4\n2133.6 1.25\n3048 3",
        "3 3048\n1.25 2133.6\n1.25 2133.6\n0.4 1524",
        "Line 7's picks\n\nVrms (m/s)\tTWT (ms)\n1524\t400\n2133.6\t1250\n3048\t3000",
        "# time (s), RMS velocity (ft/s)\n0.4 5000\n1.25 7000\n3 10000",
        "twt_ms,vrms_ft_s\n400,5000\n1250,7000\n3000,10000",
        "Time Ms,Vrms M S\n400,1524\n1250,2133.6\n3000,3048",
        "TIME VELOCITY\nms m/s\n400 1524\n1250 2133.6\n3000 3048",
        "CDP TWT Vint Vrms\n90 400 1524 1524\n90 1250 2366 2133.6\n90 3000 3560 3048",
        "90 400 1524\n90 1250 2133.6\n90 3000 3048",
        "cdp=90\ntnmo=0.4,1.25,3\nvnmo=1524,2133.6,3048",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_spelling_gives_seconds_and_metres_a_second(tmp_path, text, encoding):
    np.testing.assert_allclose(read(tmp_path, text, encoding), TRUE)


def test_a_named_unit_settles_what_the_numbers_cannot(tmp_path):
    assert read(tmp_path, "t (ms), v (ft/s)\n20 5000").tolist() == [[0.02, 1524]]
    assert read(tmp_path, "t (s), v (m/s)\n0.2 5000").tolist() == [[0.2, 5000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.4 4900\n1 6000", "m/s or ft/s"),
        ("1500 400\n1800 900", "either could be the time"),
        ("depth (m), velocity (m/s)\n300 1500", "is headed"),
        ("time, interval velocity\n0.3 1500", "is headed"),
        ("one-way time, velocity\n0.3 1500", "is headed"),
        ("CDP time vel\n1 0 1500\n1 900 1800\n2 10 1500\n2 950 1850", "several functions"),
        ("0.4 1500\n0.4 1600", "several functions"),
        ("0.4 1500 7\n0.8 1600 9", "3 numbers to a row"),
        ("0.4 1500\n0.8 -999.25", "null picks"),
        ("time (s), velocity\n400 1500", "check the unit"),
        ("tnmo=0,1\nvnmo=1500", "as many numbers"),
        ("time, velocity", "no numbers"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
