"""Ordinary files whose headers are easy to misread."""

import struct
import warnings

import numpy as np
import pytest

from issjax import InputError
from issjax.io import read, read_wavelet, write
from issjax.io.doubts import doubts_of_geometry, doubts_of_samples
from issjax.io.gathers import classify, find_key, group, key_words
from issjax.io.identification import require_reflections_in_time
from issjax.io.offsets import offset_range, read_offsets, with_offsets
from issjax.io.reader import TraceFile
from tests.files import noise, write_segy, write_su

DATA = noise()
SHOT, CHANNEL = np.divmod(np.arange(72), 24)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def opened(path, *words):
    """The geometry, and every doubt as one text."""
    with TraceFile(path, 0.004) as file:
        geometry = file.geometry(words)
        return geometry, " ".join(doubts_of_samples(file) + doubts_of_geometry(file, geometry))


def bits(value):
    """A float as the whole number that has its bits, for SU's d1 and f1."""
    return struct.unpack("i", struct.pack("f", value))[0]


def reflections(count=30, samples=200):
    time = np.arange(samples) - np.linspace(0, 6, count)[:, None]
    phases = [(0.3 * (time - arrival)) ** 2 for arrival in (40, 90, 150)]
    return sum((1 - 2 * a) * np.exp(-a) for a in phases).astype(np.float32)


@pytest.mark.parametrize(
    ("trid", "components"),
    [
        ([4, 6, 1, 0, 2, 21], {1: [2, 3, 4]}),
        ([11, 12, 11, 12, 2, 9], {11: [0, 2], 12: [1, 3]}),
        ([143, 144, 145, 143, -1, 99], {143: [0, 3], 144: [1], 145: [2]}),
        ([99, 99, 3, 99, 99, -1], {1: [0, 1, 3, 4, 5]}),
        ([2] * 6, {1: [0, 1, 2, 3, 4, 5]}),
    ],
)
def test_components_leave_out_what_is_not_reflection_data(path, trid, components):
    geometry, _ = opened(write_segy(path, noise(6), trid=trid))
    assert {code: traces.tolist() for code, traces in geometry.components.items()} == components
    assert geometry.ignoring_trid().components[1].tolist() == list(range(6))
    require_reflections_in_time(geometry.words["trid"], "it")


def test_auxiliary_traces_do_not_make_a_stack_into_gathers(path):
    words = {"trid": [6, 1, 1, 1, 1], "offset": [-9999, 0, 0, 0, 0], "sx": [7, 0, 0, 0, 0]}
    geometry, _ = opened(write_segy(path, DATA, **words))
    assert not classify(geometry).prestack


@pytest.mark.parametrize(
    ("trid", "message"),
    [(130, "depth"), (25, "depth"), (122, "f-k"), (118, "spectra"), (6, "only 2 sweep")],
)
def test_other_domains_are_refused_with_an_override(trid, message):
    with pytest.raises(InputError, match=f"{message}.*--ignore-trid"):
        require_reflections_in_time(np.array([trid, 2, trid]), "it")


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("C 3 KIRCHHOFF PSDM FULL STACK", "in depth"),
        ("C 3 Domain:   Depth", "in depth"),
        ("C 3 SAMPLE INTERVAL: 5 M", "in depth"),
        ("C 3 Depth increment (m): 4", "in depth"),
        ("C 3 DZ = 12.5 FT", "in depth"),
        ("C 3 F-K SPECTRUM OF SHOT 7", "f-k"),
        ("C 3 PSDM STACK STRETCHED TO TIME", None),
        ("C 3 WATER DEPTH 90 M, SOURCE DEPTH 6 M, SAMPLE INTERVAL 4 MS, FK FILTER", None),
    ],
)
def test_the_text_header_warns_of_another_domain(path, encoding, text, doubt):
    _, said = opened(write_segy(path, DATA, text=text.ljust(3200).encode(encoding)))
    assert doubt in said if doubt else not said


@pytest.mark.parametrize("by_node", [True, False])
def test_receiver_gathers(path, by_node):
    node, shot = (SHOT, CHANNEL) if by_node else np.divmod(np.arange(72), 3)[::-1]
    words = {"fldr": shot, "sx": 100 + 25 * shot, "gx": 50 * node + 1, "sy": 9, "gy": 9}
    geometry, _ = opened(write_segy(path, noise(72), **words))
    assert [set(node[x]) for x in group(geometry, find_key(geometry))] == [{0}, {1}, {2}]


@pytest.mark.parametrize("azimuth", [0, np.pi / 2, 0.6])
@pytest.mark.parametrize("sign", [np.abs, np.negative])
def test_an_offset_word_that_is_only_the_inline_distance(path, azimuth, sign):
    inline = 100 + 25 * CHANNEL
    spans = np.exp(1j * azimuth) * (inline + 100j * SHOT)
    words = {"sx": 5000, "sy": 5000, "gx": 5000 + spans.real, "gy": 5000 + spans.imag}
    geometry, said = opened(write_segy(path, noise(72), offset=sign(inline), **words))
    np.testing.assert_allclose(np.abs(geometry.offsets), np.abs(spans), atol=1)
    assert classify(geometry).prestack
    assert "up to 12" in said and "coordinates are used" in said


def test_any_other_disagreement_is_reported_and_can_be_overruled(path):
    words = {"sx": 10, "gx": 110 + 25 * CHANNEL, "offset": 300 + 25 * CHANNEL, "fldr": SHOT}
    geometry, said = opened(write_segy(path, noise(72), **words))
    assert geometry.offsets[0] == 300 and "up to 200 m; the word is used" in said
    assert with_offsets(geometry, None, "it").offsets[0] == 100


@pytest.mark.parametrize("step", [1, 3])
def test_angles_in_the_offset_word(path, step):
    assert "angle" in opened(write_segy(path, noise(72, 200), cdp=SHOT, offset=step * CHANNEL))[1]
    assert not opened(write_segy(path, noise(72, 200), cdp=SHOT, offset=25 * CHANNEL))[1]
    assert not opened(write_segy(path, noise(72, 200), cdp=np.arange(72), offset=np.arange(72)))[1]


def test_unmarked_components_are_pointed_out(path):
    words = {"fldr": SHOT, "sx": 10, "gx": 100 + 25 * (CHANNEL // 2)}
    assert (
        "2 traces for each source and receiver" in opened(write_segy(path, noise(72), **words))[1]
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("words", "t0"),
    [
        ({"cdpx": bits(0.004), "cdpy": bits(-1.2)}, -1.2),
        ({"cdpy": bits(0.5)}, 0.5),
        ({"cdpy": bits(0.0125), "delrt": 12}, 0.0125),
        ({"cdpy": bits(0.5), "delrt": 100}, 0.1),
        ({"cdpx": 61_000_000, "cdpy": bits(1.5)}, 0),  # a midpoint, from SEG-Y
    ],
)
def test_the_start_time_in_f1(path, order, words, t0):
    assert read(write_su(path, DATA, order=order, **words)).t0[0] == pytest.approx(t0, abs=1e-12)
    assert ("by f1" in opened(path)[1]) == (t0 == 0.1)
    assert read(write_segy(path, DATA, **words)).t0[0] == words.get("delrt", 0) / 1000


def test_a_wavelet_is_centred_by_f1(path):
    write_su(path, [[1, 2, 3, 4]], cdpy=bits(-0.004), trid=10)
    assert read_wavelet(path, 0.004).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("order", "<>")
def test_keys_by_byte_position(path, order):
    words = {"at221": 70_000 + SHOT, "at225": CHANNEL % 2, "trid": 1 + 10 * (SHOT > 0)}
    write_segy(path, noise(72), order=order, **words)
    for key, count in [("221", 3), ("221, 225", 6), ("221-224", 3), ("29", 2), ("9", 1)]:
        assert len(group(opened(path, *key_words(key))[0], key)) == count
    assert read(path).headers["221"][-1] == 70_002
    assert key_words("73,77,189") == ["sx", "sy", "iline"]
    for key in ("0", "239", "221-223"):
        with pytest.raises(InputError, match="bytes within 1 to 240"):
            opened(path, key)


def test_given_offsets(tmp_path):
    np.save(tmp_path / "a.npy", noise(72).reshape(3, 24, 40))
    geometry, _ = opened(tmp_path / "a.npy")
    for offsets in (offset_range(600, 25, 25), 600.0 - 25 * CHANNEL):
        given = with_offsets(geometry, offsets, "it")
        np.testing.assert_array_equal(given.offsets, 600 - 25 * CHANNEL)
        assert classify(given).prestack and find_key(given) == "fldr"
    with pytest.raises(InputError, match=r"12 offsets and it has shape \(3, 24, 40\)"):
        with_offsets(geometry, np.arange(12.0), "it")
    for wrong in [(0, 100, 30), (0, 100, 0), (0, np.inf, 1), (0, 1, np.nan), (0, 1e9, 1e-3)]:
        with pytest.raises(InputError, match="whole number of steps"):
            offset_range(*wrong)


@pytest.mark.parametrize(
    "text",
    [
        "-762\n0\n381\n",
        "-762, 0, 381",
        "channel;offset (m)\n2;0\n1;-762,0\n3;381\n",
        "trace,offset,remark\n1,-762,checked\n2,0,\n3,381,moved 2 m",
        "# 3 km streamer\ntrace,offset,depth (ft)\n1,-762,20\n2,0,20\n3,381,25",
        "# offsets in feet\n1\t-2,500\n2\t0\n3\t1,250",
        "# offset survey\n1 -762\n2 0\n3 381",
        "offset_ft\n-2500\n0\n1250",
    ],
)
def test_offset_files(path, text):
    path.write_text(text)
    np.testing.assert_allclose(read_offsets(path), [-762, 0, 381])
    for wrong, message in [("12,5\n25,0\n37,5", "with a point"), ("1,\n2,\n3,", "no offsets")]:
        path.write_text(wrong)
        with pytest.raises(InputError, match=message):
            read_offsets(path)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("data", [reflections(), 1e4 * noise(9, 99), np.rint(300 * noise(30, 99))])
@pytest.mark.parametrize(("true", "name"), [(5, "ieee"), (1, "ibm")])
def test_floats_under_the_wrong_code(tmp_path, path, order, data, true, name):
    assert not opened(write_segy(path, data, order=order, format=true))[1]
    right = path.read_bytes()
    write_segy(path, data, order=order, format=true, binary={"format": 6 - true})
    with pytest.warns(UserWarning, match=f"--sample-format {name}"):
        read(path, zero_nonfinite=True)
    traces = read(path, sample_format=name)
    np.testing.assert_allclose(traces.data, data, rtol=2e-6, atol=1e-30)
    with pytest.warns(UserWarning, match=f"format code {6 - true} becomes {true}"):
        write(tmp_path / "out", traces.data, like=traces)
    assert (tmp_path / "out").read_bytes()[:3840] == right[:3840]


def test_unnormalised_ibm_floats_raise_no_doubt(path):
    counts = np.rint(2e5 * noise(1, 2000)[0]).astype(int)  # a recorder's, under one exponent
    words = (counts < 0) << 31 | 0x46 << 24 | np.abs(counts)
    head = write_segy(path, [counts], format=1).read_bytes()[:3840]
    path.write_bytes(head + words.astype(">u4").tobytes())
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(read(path).data[0], counts)


def test_sample_format_stands_in_for_no_code_but_not_for_another_size(path):
    write_segy(path, DATA, binary={"format": 0})
    np.testing.assert_array_equal(read(path, sample_format="ieee").data, DATA)
    with pytest.raises(InputError, match="16-bit integers"):
        read(write_segy(path, DATA, format=3), sample_format="ieee")


def test_weighting_factors_are_applied_once(tmp_path, path):
    counts, weights = np.rint(1000 * DATA), np.array([0, 10, 14, -2, 3])
    traces = read(write_segy(path, counts, format=3, trwf=weights))
    np.testing.assert_array_equal(traces.data, counts / 2.0 ** weights[:, None])
    for name in ("out.sgy", "out.su"):
        with pytest.warns(UserWarning, match="integers become"):
            write(tmp_path / name, traces.data, like=traces)
        assert not read(tmp_path / name).headers["trwf"].any()
    np.testing.assert_array_equal(read(write_segy(path, DATA, trwf=weights)).data, DATA)


@pytest.mark.parametrize("shape", [(1, 40), (5, 40), (5, 33)])
@pytest.mark.parametrize("trailers", [0, 1, 3])
def test_an_uncounted_trailer(tmp_path, path, shape, trailers):
    trailer = trailers * b"((SEG: User Data))".ljust(3200)
    write_segy(path, noise(*shape), binary={"revision": 2, "trailers": -1}, trailer=trailer)
    traces = read(path)
    np.testing.assert_array_equal(traces.data, noise(*shape))
    write(tmp_path / "out", traces.data, like=traces)
    assert (tmp_path / "out").read_bytes() == path.read_bytes()


@pytest.mark.filterwarnings("ignore:.*becomes")
def test_words_keep_their_meaning_between_segy_and_su(tmp_path, path):
    words = {"sctrh": -10, "mute": 1200, "sstat": -80, "delrt": 125, "cdpx": 61e6, "iline": 7}
    source = read(write_segy(path, DATA, **words))
    write(tmp_path / "a.su", DATA, like=source, su_byte_order="big")
    raw = (tmp_path / "a.su").read_bytes()
    assert struct.unpack_from(">h", raw, 112) + struct.unpack_from(">h", raw, 98) == (120, -8)
    assert struct.unpack_from(">4f", raw, 180) == pytest.approx((0.004, 0.0125, 0, 0), 1e-7, 0)

    write(tmp_path / "b.sgy", DATA, like=read(tmp_path / "a.su"))
    back = read(tmp_path / "b.sgy")
    expected = words | {"cdpx": 0, "cdpy": 0, "iline": 0}
    assert {name: back.headers[name][0] for name in expected} == expected

    carried = {"cdpx": 61_000_000, "cdpy": 900_000_000, "iline": 7}
    write(tmp_path / "b.sgy", DATA, like=read(write_su(path, DATA, **carried)))
    assert {name: read(tmp_path / "b.sgy").headers[name][0] for name in carried} == carried


def test_the_su_byte_order_is_chosen_and_reported(tmp_path, path, monkeypatch):
    out, words = tmp_path / "out.su", {"offset": -7, "cdpy": bits(0.5)}
    source = read(write_su(path, DATA, order="<", **words))
    monkeypatch.setenv("ISSJAX_SU_BYTE_ORDER", "Big")
    with pytest.warns(UserWarning, match="becomes big-endian SU"):
        write(out, DATA, like=source)
    assert out.read_bytes() == write_su(tmp_path / "big", DATA, order=">", **words).read_bytes()
    write(out, DATA, like=source, su_byte_order="little")
    assert out.read_bytes() == path.read_bytes()
    with pytest.raises(InputError, match="is for SU"):
        write(tmp_path / "out.sgy", DATA, like=source, su_byte_order="big")
    monkeypatch.setenv("ISSJAX_SU_BYTE_ORDER", "xdr")
    with pytest.raises(InputError, match="ISSJAX_SU_BYTE_ORDER is 'xdr'"):
        write(out, DATA, like=source)


@pytest.mark.parametrize("shape", [(30, 200), (5, 6, 200)])
def test_an_array_with_time_first(tmp_path, shape):
    data = (reflections() + 0.05 * noise(30, 200)).reshape(shape)
    for array, suspect in [(data, False), (data.T, True)]:
        np.save(tmp_path / "a.npy", array)
        assert ("transpose" in opened(tmp_path / "a.npy")[1]) == suspect


@pytest.mark.parametrize(
    ("name", "start", "form"),
    [
        ("1.dat", b"\x55\x3a\x01\x00", "SEG-2"),
        ("1", b"\x00\x07\x80\x58", "SEG-D"),
        ("1", b"   1SD2.1RECORD", "SEG-D"),
        ("1", b"VBS\0\3", "ZGY"),
        ("1", b"\xff\x00\x00\x04\x00\x02\x10\x00", "GSSI radar"),
        ("LINE1.DT1", b"", "radar"),
        ("a.rd3", b"", "radar"),
        ("a.sgy.gz", b"\x1f\x8b", "compressed"),
    ],
)
def test_other_formats_are_named(tmp_path, name, start, form):
    (tmp_path / name).write_bytes(start + np.random.default_rng(0).bytes(9000))
    with pytest.raises(InputError, match=f"seems to be .*{form}"):
        read(tmp_path / name)
