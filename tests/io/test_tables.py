import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from issjax import InputError
from issjax.io.tables import TIME, Line, parse_table
from issjax.units import parse_unit

PICKS = [[350, 820, 1640], [1500, 1710.5, 2250]]


def table_of(text, names=f"{TIME}|depth"):
    return parse_table([Line(*line) for line in enumerate(text.split("\n"), 1)], "f", "x", names)


def numbers(text):
    table = table_of(text)
    return [table.numbers(column).tolist() for column in table.columns]


@pytest.mark.parametrize(
    "text",
    [
        "350 1500\n820 1710.5\n1640 2250",
        "350 1,500\n820 1,710.5\n1,640 2,250",
        "350 1500\n820 1710,5\n1640 2250",
        '350,"1,500"\n820,"1,710.5"\n"1,640","2,250"',
        "350;1.500\n820;1.710,5\n1.640;2.250",
        "350;1 500\n820;1 710,5\n1 640;2'250",
        "350\t\t1500\n820\t\t1710.5\n1640\t2250",
        "350 ms 1500 m/s\n820ms 1710.5 m/s\n1.64 s 2250",
        "3.5D2 1.5e3\n820. +1710.5\n1640 2250 ! deep",
        "Line 12\nCDP 120\n3 km streamer\n350 1500 sea floor\n820 1710.5\n1640 2250 moved 2 m",
        "sep=;\nRows;3\nt;v;note\n350;1500;a, b\n;;\n820;1710,5;\n1640;2250;#1\n",
        "| t | v |\n|---|---|\n| 350 | 1500 |\n| 820 | 1710.5 |\n| 1640 | 2250 |",
        '3\nTop Chalk 350 1500\nBase 820 1710.5\n"Well 2" 1640 2250\nEND',
        "t v\n350 1500\nt v\n820 1710.5\n1640 2250",
    ],
)
def test_styles_of_row(text):
    np.testing.assert_allclose(numbers(text), PICKS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\t975\n2\t1,000\n3\t12,500", [975, 1000, 12500]),
        ("975\n1,000\n1,025", [975, 1000, 1025]),
        ("1\t975\n2\t1.000\n3\t1.025", [975, 1000, 1025]),
        ("1\t0,975\n2\t1,000\n3\t12,500", [0.975, 1, 12.5]),
        ("offset (km)\n0,025\n1,125", [0.025, 1.125]),
        ("1;(850,5)\n2;851-", [-850.5, -851]),
        ("1;1,125\n2;1,250", [1.125, 1.25]),
        ("1\t3\n2\t1.250", [3, 1.25]),
    ],
)
def test_thousands_are_told_from_decimals(text, expected):
    assert numbers(text)[-1] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\t12,500\n2\t25,000", "could mark thousands or decimals"),
        ("t,v\n,1500\n820,1710\n900,1800", "line 2: ',1500' lacks"),
        ("t\tv\n350\t\n820\t1710\n900\t1800", "line 2"),
        ("t v\n350\n820 1710\n900 1800", "line 2"),
        ("t,v\nabout 350,1500\n820,1710\n900,1800", "line 2"),
        ("about 350 1500\n820 1710\n900 1800", "line 1"),
        ("350 1500\n820 1710 3\n900 1800", "line 2"),
        ("0,1\n4\n8,1", "line 2"),
        ("350 ms\n820 m\n900", "line 2"),
    ],
)
def test_a_fault_is_blamed_on_its_own_line(text, message):
    with pytest.raises(InputError, match=message):
        numbers(text)


@pytest.mark.parametrize(
    "titles",
    [
        "TWT (ms)\tDepth [ft]",
        "# TWT (ms)  Depth (feet)\n# picked again",
        "twt_ms,depth_ft",
        "TWT ms Depth ft",
        "TWT DEPTH\nms ft",
        "TWT DEPTH\n(ms) (ft)\n---- ----",
        "TWT/ms;DepthFeet",
        "BEGIN HEADER\nTWT\nDepth\nEND HEADER\n# Units: ms, ft",
        '# 1: "TWT (ms)"\n# 2: "Depth (ft)"',
        "# Field: 1 TWT milliseconds\n# Field: 2 depth feet\n# End:",
        "# times in msec, depths in feet\n# water depth in m\nTWT Depth",
    ],
)
def test_styles_of_heading(titles):
    table = table_of(f"{titles}\n20 1000")
    assert table.seconds(table.find("twt")).tolist() == [0.02]
    assert table.metres(table.find("depth"), "depth").tolist() == [304.8]


def test_a_unit_belongs_to_its_column():
    table = table_of("# depth 860 feet, time shift 4 ms\nTWT,Depth,Static (ms),KB (ft)\n2,900,4,80")
    assert table.seconds(table.find("twt")).tolist() == [2]
    assert table.metres(table.find("depth"), "depth").tolist() == [900]
    with pytest.raises(InputError, match="unit of length"):
        table.seconds(table.find("kb"))


@pytest.mark.parametrize("title", ["Time picks", "# time horizon", "# depth of time"])
def test_a_title_is_no_header(title):
    assert [column.name for column in table_of(f"{title}\n2001 850").columns] == ["", ""]


def test_a_header_in_another_language_keeps_its_unit():
    table = table_of("Kanal Abstand (ft)\n1 1000")
    assert table.metres(table.columns[1], "offset").tolist() == [304.8]


def test_nulls_and_labels():
    table = table_of(
        "INLINE : 1 XLINE : 2 -999.25\nINLINE : 1 XLINE : 3 1e30\nINLINE : 1 XLINE : 4 -800"
    )
    assert [column.name for column in table.columns] == ["inline", "xline", ""]
    np.testing.assert_equal(table.seconds(table.columns[2], nulls=True), [np.nan, np.nan, -0.8])


@pytest.mark.parametrize(
    ("spellings", "dimension", "size"),
    [
        ("m/s|M/SEC|m s-1|m.s^-1|metres per second|м/\N{CYRILLIC SMALL LETTER ES}", "velocity", 1),
        ("US/F|usec/ft|µs/ft|uspf", "slowness", 1e-6 / 0.3048),
        ("g/cm**3|G/C3|g/cm³|g cm-3|gm/cc", "density", 1000),
        (".1IN|0.1 in", "length", 0.00254),
        ("ms|msec.|Milliseconds|毫秒", "time", 1e-3),
    ],
)
def test_spellings_of_units(spellings, dimension, size):
    for spelling in spellings.split("|"):
        assert parse_unit(spelling) == (dimension, pytest.approx(size)), spelling


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(
        st.lists(st.integers(-(10**8), 10**8), min_size=2, max_size=2), min_size=1, max_size=8
    ),
    st.sampled_from(["\t", ";", "  ", "|"]),
    st.sampled_from([",.", ".,", " .", " ,"]),
)
def test_any_locale_gives_the_same_numbers(hundredths, delimiter, marks):
    values = np.array(hundredths) / 100
    style = str.maketrans({",": marks[0].strip(), ".": marks[1]})
    text = "\n".join(delimiter.join(f"{x:,.2f}".translate(style) for x in row) for row in values)
    assert numbers(text) == values.T.tolist()


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text('012.,;\t \n"#-|etms()', max_size=30))
def test_any_text_gives_a_table_or_a_refusal(text):
    try:
        assert numbers(text)
    except InputError as error:
        assert "\n" not in str(error)
