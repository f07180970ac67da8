import numpy as np
import pytest

from issjax import InputError
from issjax.geometries.line_positions import place_on_line
from issjax.io.gathers import classify, find_key, group
from issjax.io.reader import TraceFile
from tests.files import write_segy

SHOT, CHANNEL = np.divmod(np.arange(72), 12)
TRACE = np.arange(72)
SOURCE = 1000 + 25.0 * SHOT
OFFSET = -100 - 25.0 * CHANNEL
STREAMER = {"offset": OFFSET, "cdp": 2 * SHOT - CHANNEL + 20}
SHUFFLE = np.random.default_rng(0).permutation(72)


def placed(headers):
    return place_on_line(headers.positions if headers.has_coordinates else None, headers.live)


@pytest.fixture
def geometry(tmp_path):
    def build(order=slice(None), binary=None, **words):
        words = dict(zip(words, np.broadcast_arrays(*words.values()), strict=True))
        words = {name: values[order] for name, values in words.items()}
        data = np.ones((len(next(iter(words.values()))), 2))
        with TraceFile(write_segy(tmp_path / "a", data, binary=binary, **words)) as file:
            return file.geometry()

    return build


def on_map(sources, receivers, azimuth=0.0):
    """Header words, in centimetres, for complex positions turned and moved to UTM-like values."""
    s, g = (100 * (4e5 + 6e6j + np.exp(1j * azimuth) * x) for x in (sources, receivers))
    return {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, "scalco": -100}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ({"offset": [100, -200], "scalco": -100}, [100, -200]),
        ({"offset": [100, -200], "binary": {"units": 2}}, [30.48, -60.96]),
        ({"sx": 10, "gx": [110, -190], "binary": {"units": 2}}, [30.48, -60.96]),
        ({"sx": [500, 50, 5], "gx": [1500, 250, 0], "scalco": [-10, 0, 10]}, [100, 200, -50]),
        ({"sx": 7, "sy": 7, "gx": [37, -53], "gy": [47, -73]}, [50, -100]),
        ({"gx": [-10, 0, 10]}, [-10, 0, 10]),
        ({"sx": [7354165, 7354107], "scalco": -10}, [0, 0]),
        ({"sx": [500_000, 600_000], "gx": [1, 2], "gy": 7}, [0, 0]),
        ({"gx": [25, 50], "cdp": [1, 2]}, [0, 0]),
        ({"offset": [-12, -38], "sx": 5, "gx": [130, 380], "scalco": -10}, [-12.5, -37.5]),
        ({"offset": [125, 375], "sx": 5, "gx": [130, 380], "scalco": -10}, [12.5, 37.5]),
        ({"offset": [500, 600], "sx": 5, "gx": [130, 380], "scalco": -10}, [500, 600]),
        # At 60 N a second of arc is 15.50 m east and 30.95 m north.
        ({"counit": 2, "sx": 7200, "sy": 216000, "gx": [7210, 7180], "gy": 216000}, [155, -310]),
        ({"counit": 4, "sx": 1, "sy": 595955, "gx": 1, "gy": [600005, 595945]}, [309.5, -309.5]),
        ({"counit": 3, "scalco": -1000, "sx": 179999, "gx": [-179999]}, [222.6]),
        ({"counit": 3, "sx": 3237, "gx": [0, 25]}, [-3237, -3212]),
        ({"counit": 3, "sx": 100, "gx": [0, 25]}, [-100, -75]),
    ],
)
def test_offsets_in_metres(geometry, words, expected):
    np.testing.assert_allclose(geometry(**words).offsets, expected, rtol=1e-3)


@pytest.mark.parametrize(
    "words",
    [
        {"cdp": TRACE},
        {"cdp": 1155, "fldr": TRACE, "sx": 7354165 - 58 * TRACE},
        {"cdp": TRACE, "offset": 150},
        {"cdp": TRACE, "offset": np.where(TRACE == 3, 0, 150), "trid": 1 + (TRACE == 3)},
        {"fldr": 1, "offset": TRACE + 1},
        {"offset": 300 + SHOT, "cdp": CHANNEL},
        {"offset": 4 * CHANNEL, "xline": 4 * CHANNEL, "fldr": SHOT},
        {"offset": 25 * TRACE, "sx": 25 * TRACE, "gx": 25 * TRACE},
        {"offset": 25 * TRACE, "cdp": TRACE, "binary": {"sorting": 4}},
        {"offset": 600_000 + 25 * TRACE},
        {"offset": 100 + 25 * (TRACE % 3), "cdp": TRACE},
    ],
)
def test_stacks_whatever_the_offset_word_holds(geometry, words):
    assert not classify(geometry(**words)).prestack


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (STREAMER | {"fldr": SHOT, "ep": SHOT}, "fldr"),
        (STREAMER | {"fldr": SHOT, "order": SHUFFLE}, "fldr"),
        (STREAMER | {"fldr": SHOT, "order": np.argsort(STREAMER["cdp"], kind="stable")}, "cdp"),
        (STREAMER | {"fldr": TRACE, "ep": SHOT}, "ep"),
        (STREAMER | {"fldr": SHOT // 2, "ep": SHOT}, "ep"),
        (on_map(SOURCE, SOURCE + OFFSET, 1.0), "sx,sy"),
        ({"offset": OFFSET, "iline": SHOT // 2, "xline": SHOT % 2}, "iline,xline"),
        ({"offset": 25 * np.abs(CHANNEL - 6), "fldr": SHOT}, "fldr"),
        ({"offset": 31 * SHUFFLE, "fldr": 1, "cdp": SHOT}, "cdp"),
        ({"offset": 25 * TRACE, "fldr": 1}, None),
        ({"offset": 25 * TRACE, "fldr": 1, "cdp": TRACE // 2}, None),
        ({"offset": 31 * SHUFFLE, "fldr": TRACE, "cdp": 700}, None),
        ({"offset": TRACE, "sx": 10, "gx": 10 + TRACE}, None),
    ],
)
def test_gathers_and_their_key(geometry, words, key):
    found = geometry(**words)
    assert classify(found).prestack
    assert find_key(found) == key


def test_unsorted_unequal_and_repeated_traces_are_grouped(geometry, monkeypatch):
    found = geometry(
        fldr=[9, 3, 9, 9, 5, 3], sx=[10, 20, 100, 1, 5, 20], scalco=[1, 1, -10, 10, 1, 1]
    )
    for key in ("fldr", "SX, sy"):
        assert [list(indices) for indices in group(found, key)] == [[0, 2, 3], [1, 5], [4]]
    monkeypatch.setattr("issjax.io.gathers.MAX_GATHER", 5)
    with pytest.raises(InputError, match="6 traces and the limit is 5"):
        group(found, None)


@pytest.mark.parametrize("azimuth", [0, 0.7, np.pi / 2, 2.2, np.pi])
@pytest.mark.parametrize("radius", [1e7, 2000])
def test_positions_along_a_straight_or_bent_line(geometry, azimuth, radius):
    sources, receivers = (radius * (np.exp(1j * x / radius) - 1) for x in (SOURCE, SOURCE + OFFSET))
    words = on_map(sources, receivers, azimuth - np.pi / 2)
    words["gx"][5] = words["gy"][5] = 0
    line = placed(geometry(**words, trid=1 + (TRACE == 5)))
    sign = np.sign(line.sources[-1] - line.sources[0])
    np.testing.assert_allclose(sign * (line.sources - line.sources[0]), 25 * SHOT, atol=0.05)
    offsets = sign * (line.receivers - line.sources)
    np.testing.assert_allclose(offsets[TRACE != 5], OFFSET[TRACE != 5], atol=0.05)
    np.testing.assert_allclose([line.spacing, line.shot_spacing], 25, atol=0.01)


def test_spacing_from_rounded_coordinates_with_gaps(geometry):
    line = placed(geometry(sx=SOURCE, gx=SOURCE + 12.5 * (CHANNEL + 4 * (CHANNEL > 5))))
    assert line.spacing == pytest.approx(12.5, abs=0.11)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (STREAMER | {"fldr": SHOT}, "give none"),
        (on_map(0 * TRACE, 25.0 * TRACE), "give 1"),
        (on_map(25.0 * TRACE, 25.0 * TRACE), "one receiver position"),
        (on_map(SOURCE, SOURCE + 50 * (CHANNEL // 2) + 200j * (CHANNEL % 2)), "m off a smooth"),
        (on_map(SOURCE + 150j * (SHOT % 2), SOURCE + OFFSET + 150j * (SHOT % 2)), "m off a smooth"),
        (on_map(200 * np.exp(1j * SHOT / 8), 200 * np.exp(1j * (SHOT - CHANNEL) / 8)), "bends"),
    ],
)
def test_what_is_not_a_line_is_refused(geometry, words, message):
    with pytest.raises(InputError, match=message):
        placed(geometry(**words))
