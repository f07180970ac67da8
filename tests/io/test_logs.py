import numpy as np
import pytest

from issjax import InputError
from issjax.io import read_log

DEPTH = np.array([100.0, 101, 102, 103, 104])
VELOCITY = np.array([2000.0, 2500, 2200, 3000, 4000])
DENSITY = np.array([2000.0, 2100, 2300, 2200, 2500])
CLEAN = {"DEPT.M": DEPTH, "DT.US/M": 1e6 / VELOCITY, "RHOB.KG/M3": DENSITY}


def las(folder, curves, wrap=False, encoding="utf-8", newline="\n"):
    lines = ["~Version", "VERS. 2.0 :", f"WRAP. {'YES' if wrap else 'NO'} :", "~Well"]
    lines += [
        "NULL. -999.25 :",
        "WELL. Ærø 56° :",
        "~Curve",
        *(c if ":" in c else f"{c} :" for c in curves),
        "~A",
    ]
    for depth, *values in zip(*curves.values(), strict=True):
        lines.append(str(depth) + ("\n" if wrap else " ") + " ".join(map(str, values)))
    path = folder / "well.las"
    path.write_text("\n".join(lines), encoding, "replace", newline=newline)
    return path


@pytest.mark.parametrize(
    ("curves", "options"),
    [
        (CLEAN, {}),
        (CLEAN, {"wrap": True}),
        (CLEAN, {"encoding": "utf-16", "newline": "\r\n"}),
        (CLEAN, {"encoding": "utf-8-sig", "newline": "\r"}),
        ({name: values[::-1] for name, values in CLEAN.items()}, {}),
        ({"DEPT.M": DEPTH, "DTS.US/M": 2e6 / VELOCITY, "DTC.US/M": [-999.25] * 5} | CLEAN, {}),
        (
            {"DEPT.M": DEPTH, "VS.M/S": VELOCITY / 2, "VP.KM/S": VELOCITY / 1000, "RHOB.": DENSITY},
            {},
        ),
        ({"DEPT ..1IN": DEPTH / 0.00254, "DT.m/s": VELOCITY, "RHOM.g/cm**3": DENSITY / 1e3}, {}),
        ({"DEPT.0.1IN": DEPTH / 0.00254, "DT_ED.US/M": 1e6 / VELOCITY, "RHO_CS.K/M3": DENSITY}, {}),
        (
            {
                "DEPT.M": DEPTH,
                "A.US/M : Shear sonic": 2e6 / VELOCITY,
                "B.US/M : Compressional sonic": 1e6 / VELOCITY,
                "RHOM.K/M3 : Matrix density": DENSITY + 300,
                "DRHO.K/M3 : Density": DENSITY / 50,
                "C.K/M3 : Bulk density": DENSITY,
            },
            {},
        ),
        *(
            (
                {"DEPT.м": DEPTH, "DT.мкс/м": 1e6 / VELOCITY, "DEN.кг/м3": DENSITY},
                {"encoding": page},
            )
            for page in ("utf-8", "cp1251", "cp866")
        ),
        *(
            (
                {f"MD.{feet}": DEPTH / 0.3048, f"AC.{us}": 304800 / VELOCITY, den: DENSITY / 1000},
                {"encoding": "cp1252"},
            )
            for feet, us, den in [
                ("F", "US/F", "DEN.G/C3"),
                ("FT", "µs/ft", "rhob.g/cm³"),
                ("FEET", "usec/ft", "RHOZ.g/cc"),
            ]
        ),
    ],
)
def test_same_model_as_from_a_clean_file(tmp_path, curves, options):
    log = read_log(las(tmp_path, curves, **options))
    np.testing.assert_allclose([log.depth, log.velocity, log.density], [DEPTH, VELOCITY, DENSITY])
    assert (log.dropped, log.estimated) == (0, 0)


def test_curves_can_be_named(tmp_path):
    path = las(
        tmp_path, {"DEPT.M": DEPTH, "DT.US/M": [300] * 5, "A.M/S": VELOCITY, "B.K/M3": DENSITY}
    )
    with pytest.warns(UserWarning, match="Gardner.* one of B .*--density-curve"):
        assert read_log(path).density_curve is None
    log = read_log(path, sonic_curve="a", density_curve="B")
    np.testing.assert_allclose([log.velocity, log.density], [VELOCITY, DENSITY])
    with pytest.raises(InputError, match="choose from DEPT, DT, A, B"):
        read_log(path, sonic_curve="C")


@pytest.mark.parametrize("null", [-999.25, -9999, 999.25, 0, 1e30, "NaN", "NULL"])
def test_nulls_are_dropped_and_counted(tmp_path, null):
    log = read_log(las(tmp_path, CLEAN | {"DT.US/M": [null, 400, null, 500, 250]}))
    np.testing.assert_allclose([log.depth, log.velocity], [[101, 103, 104], [2500, 2000, 4000]])
    assert log.dropped == 2


def test_missing_density_follows_gardner_and_joins_without_a_step(tmp_path):
    log = read_log(las(tmp_path, {"DEPT.M": DEPTH, "DT.US/M": 1e6 / VELOCITY}))
    np.testing.assert_allclose(log.density, 310 * VELOCITY**0.25)
    assert log.estimated == 5
    partly = {"DT.US/M": [500] * 5, "RHOB.KG/M3": [-9999, -999.25, 2600, 2400, 2500]}
    log = read_log(las(tmp_path, CLEAN | partly))
    np.testing.assert_allclose(log.density, [2600, 2600, 2600, 2400, 2500])
    assert log.estimated == 2


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"DEPT.M": DEPTH, "DTS.US/M": DEPTH}, r"no sonic.*DEPT, DTS"),
        ({"DEPT.M": DEPTH, "DT.API": DEPTH}, "unknown unit 'API'"),
        ({"DEPT.M": DEPTH, "DT.US/M": VELOCITY}, "typically 2500 US/M"),
        ({"DEPT.M": DEPTH, "DT.": DEPTH}, "unknown unit ''"),
        ({"TIME.S": DEPTH, "DT.US/F": DEPTH}, "unknown unit 'S'"),
        (CLEAN | {"RHOB.KG/M3": DENSITY / 1000}, "typically 2.2 KG/M3"),
        (CLEAN | {"DT.US/M": [400, 0, 0, 0, 0]}, "1 usable"),
    ],
)
def test_unusable_logs(tmp_path, curves, message):
    with pytest.raises(InputError, match=message):
        read_log(las(tmp_path, curves))


@pytest.mark.parametrize("content", [b"", b"depth,dt\n1,2", b"\0\1\2", b"~V\n~A\n1 2\n3"])
def test_what_is_not_las(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError):
        read_log(tmp_path / "a")


def text_log(folder, curves, rows, version="", more=""):
    names = "".join(f"{curve} :\n" for curve in curves.split())
    path = folder / "well.las"
    path.write_text(f"~V\nVERS. 2.0 :\n{version}~W\nNULL. -999.25 :\n~C\n{names}~A\n{rows}\n{more}")
    return path


def rows_like(pattern):
    return "\n".join(pattern.format(*row) for row in zip(DEPTH, 1e6 / VELOCITY, strict=True))


@pytest.mark.parametrize(
    ("curves", "pattern", "version"),
    [
        ("DEPT.M DATE. GR.API DT.US/M", "{} 2020-03-01 10:11:12 600 {}", ""),
        ("DEPT.M DATE. GR.API DT.US/M", "{} 1/3/2020 10:11:12 PM 600 {}", ""),
        ("DEPT.M DATE. TIME. GR.API DT.US/M", "{} 2020-03-01 10:11:12 600 {}", ""),
        ("DEPT.M ROCK. GR.API DT.US/M", '{} "silty sand" 600 {}', ""),
        ("DEPT.M GR.API DT.US/M", "{},,{}", "DLM. COMMA :\n"),
        ("DEPT.M GR.API DT.US/M", "{}, 600, {},", ""),
        ("DEPT.M ROCK. DT.US/M", "{}\tsilty sand\t{}", "DLM. TAB :\n"),
        ("DEPT.M DT.US/M", "{:.0f},{:.4f}", ""),
        ("DEPT.M DT.US/M", "{}\n{}", "WRAP. YES :\n"),
        ("DEPT.M GR.API SP.MV DT.US/M", "{}\n600 1\n{}", "WRAP. NO :\n"),
        ("DEPT.M GR.API DT.US/M", "{}-999.25 {}", ""),
    ],
)
def test_rows_as_they_are_exported(tmp_path, curves, pattern, version):
    log = read_log(text_log(tmp_path, curves, rows_like(pattern), version))
    np.testing.assert_allclose([log.depth, log.velocity], [DEPTH, VELOCITY], rtol=1e-6)


@pytest.mark.parametrize("delimiter", " ;")
def test_decimal_commas(tmp_path, delimiter):
    rows = rows_like(delimiter.join(["{}", "{}"])).replace(".", ",")
    np.testing.assert_allclose(
        read_log(text_log(tmp_path, "DEPT.M DT.US/M", rows)).velocity, VELOCITY
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (rows_like("{} silty sand {}"), "line 10: .* 4 values for 3 curves"),
        ("1 60 500\n2 500\n3 60 500 7", "line 11: .* 2 values for 3 curves"),
        ("1\n60 500\n2\n500\n3\n60 500", "line 15"),
    ],
)
def test_a_row_that_would_shift_the_curves_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_log(text_log(tmp_path, "DEPT.M GR.API DT.US/M", rows))


def test_several_sections(tmp_path):
    more = """~Core_Definition\nTOP.M :\nDT.US/M :\n~Core_Data | Core_Definition\n1 300\n2 300
        ~Log_Definition[2]\nMD.FT :\nDTCO.US/FT :\n~Log_Definition[3]\nMD.M :\nRHOB.G/CC :
        ~Log_Data[2] | Log_Definition[2]\n330 90\n1000 60.96
        ~Log_Data[3] | Log_Definition[3]\n0 2.1\n400 2.1
        ~C\nMD.M :\nINCL.DEG :\n~A\n100 0\n900 2"""
    log = read_log(text_log(tmp_path, "DEPT.M DT.US/M", rows_like("{} {}"), more=more))
    np.testing.assert_allclose([log.depth, log.velocity], [[*DEPTH, 304.8], [*VELOCITY, 5000]])
    np.testing.assert_allclose(log.density, 2100)
