import warnings

import numpy as np
import pytest

from issjax import InputError
from issjax.geometries.placing import matching_key
from issjax.io import velocity_traces
from issjax.io.velocities import read_velocities
from tests.files import noise, write_segy

pytestmark = pytest.mark.filterwarnings("ignore:.* is in ft/s")

TRUE = [[0.4, 1524], [1.25, 2133.6], [3.0, 3048]]


def read(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "velocity.txt").write_bytes(text.encode(encoding))
    return read_velocities(path, **options)["velocity"]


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
        "# water depth 860 feet\nTWT Vrms\n400 1524\n1250 2133.6\n3000 3048",
        "TWT (s),Vrms (m/s),Static (ms),Depth (feet)\n.4,1524,4,9\n1.25,2133.6,4,9\n3,3048,4,9",
        '400 ms,"1,524"\n1250 ms,"2,133.6"\n"3,000 ms","3,048"',
        "# datum velocity (ft/s): 8000\n-400 1524\n-1250 2133.6\n-3000 3048",
        "# from interval velocities\n400 1524\n1250 2133.6\n3000 3048",
        "Velocity profile\n400 1524\n1250 2133.6\n3000 3048",
        "VFUNC 120 340\n400 1524 1250 2133.6\n3000 3048",
        "# velocity (ft/s)\ntnmo=0.4,1.25,3\nvnmo=5000,7000,10000",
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
        ("time, average velocity\n0.3 1500", "is headed"),
        ("SP time vel\n1 0 1500\n1 900 1800\n2 0 1500\n2 900 1900", "by 'sp'"),
        ("VFUNC 1\n400 1500 900", "line 2"),
        ("VFUNC 1\nVFUNC 2\n400 1500", "line 1"),
        ("cdp=1,2,3 tnmo=0 vnmo=1500 tnmo=0 vnmo=1600", "3 CDPs"),
        ("tnmo=0,1x vnmo=1500,1600", "more than numbers"),
        ("one-way time, velocity\n0.3 1500", "is headed"),
        ("CDP time vel\n1 0 1500\n1 900 1800\n1 10 1500\n1 950 1850", "several functions"),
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


def functions(rows):
    return "".join(f"{t:g} {v:g}\n" for t, v in rows)


FIRST, SECOND = [[400, 1500], [1200, 2000]], [[500, 1550], [900, 1800], [2000, 2600]]
ROWS = [(0, *row) for row in FIRST] + [(1, *row) for row in SECOND]
LOCATED = {
    "cdp": [(100,), (200,)],
    "iline,xline": [(5, 100), (6, 200)],
    "x,y": [(6e5, 7e6), (601e3, 7e6)],
}


def columns(*keys, between=" "):
    cells = [[*(x for key in keys for x in LOCATED[key][i]), t, v] for i, t, v in ROWS]
    return "".join(between.join(f"{x:.0f}" for x in row) + "\n" for row in cells)


def on_a_survey(*keys):
    places = {key: np.array(LOCATED[key]) for key in keys}
    return lambda points, key: matching_key(points, key, places, "they")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (columns("cdp"), "cdp"),
        ("CDP TIME VEL_RMS\n100 400 1500\n 1200 2000\n200 " + functions(SECOND), "cdp"),
        ("CDP,T,V\n100,400,1500\n,1200,2000\n200,500,1550\n,900,1800\n,2000,2600", "cdp"),
        (columns("iline,xline"), "iline,xline"),
        (columns("x,y"), "x,y"),
        (columns("cdp", "x,y"), "x,y"),
        ("Inline,Xline,X,Y,TWT,Vrms\n" + columns("iline,xline", "x,y", between=","), "iline,xline"),
        ("# CDP  Easting (m)  Northing (m)  Time (ms)  Vel (m/s)\n" + columns("cdp", "x,y"), "cdp"),
        (
            "* picks\nVFUNC 5 100\n400 1500 1200 2000\nVFUNC 6 200\n" + functions(SECOND),
            "iline,xline",
        ),
        (f"VFUNC   100\n{functions(FIRST)}VFUNC   200\n{functions(SECOND)}END", "cdp"),
        (f"HANDVEL100\n{functions(FIRST)}HANDVEL200\n{functions(SECOND)}", "cdp"),
        (f"CDP = 100\nT V\n{functions(FIRST)}\nCDP = 200\nT V\n{functions(SECOND)}", "cdp"),
        ("cdp=100,200 \\\ntnmo=.4,1.2 vnmo=1500,2000\ntnmo=.5,.9,2\nvnmo=1550,1800,2600", "cdp"),
    ],
)
def test_several_functions(tmp_path, text, key):
    (path := tmp_path / "v").write_text(text)
    for keys in (LOCATED, [key]):
        found = read_velocities(path, locate=on_a_survey(*keys))
        assert (found["velocity_key"], list(found["velocity"])) == (key, LOCATED[key])
        for rows, expected in zip(found["velocity"].values(), (FIRST, SECOND), strict=True):
            np.testing.assert_allclose(rows * [1000, 1], expected)


def test_functions_are_located_as_the_traces_are(tmp_path):
    (path := tmp_path / "v").write_text("cdp x y t v\n" + columns("cdp", "x,y"))
    assert read_velocities(path, locate=on_a_survey("x,y"))["velocity_key"] == "x,y"
    with pytest.raises(InputError, match="located by CDP"):
        read_velocities(path, locate=on_a_survey("iline,xline"))


def test_interval_velocities(tmp_path):
    expected = [[1, 1500], [3, np.sqrt((1500**2 + 2 * 3000**2) / 3)]]
    np.testing.assert_allclose(read(tmp_path, "time, interval velocity\n1,1500\n3,3000"), expected)
    np.testing.assert_allclose(read(tmp_path, "1 1500\n3 3000", velocity_kind="interval"), expected)
    with pytest.warns(UserWarning, match="speaks of both"):
        read(tmp_path, "# RMS and interval velocities\n1 1500")
    with pytest.warns(UserWarning, match="--velocity-kind interval"):
        read(tmp_path, "1 1500\n2 4000\n2.2 2500")


@pytest.mark.parametrize("kind", ["RMS", "INTERVAL"])
def test_a_cube_of_velocities_is_thinned_but_stays_true(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(velocity_traces, "MOST_FUNCTIONS", 30)
    inline, crossline = 1 + np.indices((9, 12)).reshape(2, -1)
    times = 0.008 * np.arange(1, 401)
    top = (1500 + 5 * inline + 2 * crossline)[:, None]
    rms = np.sqrt(((top + 700 * times) ** 3 - top**3) / (3 * 700 * times))
    samples = np.c_[top, rms if kind == "RMS" else top + 700 * times]
    text = f"C 1 {kind} VELOCITIES. SAMPLE INTERVAL 8 MS".encode()
    path = write_segy(tmp_path / "v", samples, 0.008, text=text, iline=inline, xline=crossline)
    field = read_velocities(path)["velocity"]
    assert {(1, 1), (9, 12)} < set(field) and len(field) < 40
    for (i, j), rows in field.items():
        assert len(rows) < 40
        np.testing.assert_allclose(np.interp(times, *rows.T), rms[int(12 * i + j - 13)], 2.1e-4)


@pytest.mark.parametrize(
    ("samples", "text", "message"),
    [
        (2000 * noise(), b"C 1", "is it seismic data"),
        (2000 + noise(), b"C 1 DEPTH DOMAIN", "not to be in time"),
        (2000 + noise(), b"C 1", "do not tell its 5 traces apart"),
    ],
)
def test_traces_that_cannot_serve(tmp_path, samples, text, message):
    with pytest.raises(InputError, match=message):
        read_velocities(write_segy(tmp_path / "v", samples, text=text))


def test_feet(tmp_path):
    with pytest.warns(UserWarning, match="taken for metres; .* give --feet"):
        read(tmp_path, "tnmo=0,2 vnmo=5000,10000")
    with pytest.warns(UserWarning, match="taken for m/s"):
        assert read(tmp_path, "vnmo=1500", headers_in_feet=True).tolist() == [[0, 1500]]
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, "vnmo=5000", feet=True).tolist() == [[0, 1524]]
        assert read(tmp_path, "vnmo=5000", headers_in_feet=True).tolist() == [[0, 1524]]
        assert read(tmp_path, "# velocity in m/s\nvnmo=5000").tolist() == [[0, 5000]]
