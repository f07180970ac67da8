import os

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from issjax import InputError
from issjax.io import read, write
from issjax.io.reader import TraceFile
from issjax.io.samples import decode, encode
from issjax.io.writer import Output
from tests.files import noise, read_back, write_segy, write_su

DATA = np.arange(200.0).reshape(5, 40) - 100


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "options",
    [
        {"format": 1, "text": "C 1 EBCDIC".ljust(3200).encode("cp037")},
        {"format": 5, "text": "C 1 ÅSCII".encode(), "ns": 1500, "delrt": -8},
        {"format": 6},
        {
            "binary": {"revision": 2, "text_headers": 1, "extra_headers": 1, "trailers": 1},
            "extended": b"e" * 3200,
            "extra": b"x" * 240,
            "trailer": b"t" * 3200,
        },
    ],
)
def test_only_the_samples_change(tmp_path, order, options):
    like = read(write_segy(tmp_path / "in", DATA, order=order, **options))
    write(tmp_path / "out.sgy", DATA / 8, like=like)
    expected = write_segy(tmp_path / "expected", DATA / 8, order=order, **options)
    assert (tmp_path / "out.sgy").read_bytes() == expected.read_bytes()


@pytest.mark.parametrize("format", [2, 3, 7, 8])
def test_integers_become_floats_and_say_so(tmp_path, format):
    like = read(write_segy(tmp_path / "in", DATA, format=format, order="<"))
    with pytest.warns(UserWarning, match=f"integers become .*format code {format} becomes 5"):
        write(tmp_path / "out", 1e3 * DATA + 0.25, like=like)
    expected = write_segy(tmp_path / "expected", 1e3 * DATA + 0.25, order="<")
    assert (tmp_path / "out").read_bytes() == expected.read_bytes()


@given(arrays(np.float32, (2, 50), elements={"allow_nan": False, "allow_infinity": False}))
def test_ibm_encoding_keeps_21_bits(values):
    again = decode(encode(values, "ibm4", ">"), "ibm4", ">")
    np.testing.assert_allclose(again, values, rtol=2**-21, atol=2e-45)


@given(st.sampled_from([1e-10, 2.5e-7, 62.5e-6, 0.004, 0.1, 3.0]), st.sampled_from([1, 70_000]))
def test_segy_holds_any_sampling(tmp_path_factory, dt, samples):
    path = tmp_path_factory.mktemp("new") / "a.segy"
    write(path, data := noise(2, samples), dt=dt)
    np.testing.assert_array_equal(read(path).data, data)
    assert read(path).dt == pytest.approx(dt, rel=1e-12)


@pytest.mark.parametrize("name", ["new.SGY", "new.su"])
def test_segyio_reads_new_files(tmp_path, name):
    path = tmp_path / name
    write(path, DATA.reshape(5, 2, 20), dt=0.002, headers={"offset": np.arange(10) * -25.0})
    np.testing.assert_array_equal(read_back(path)[0], DATA.reshape(10, 20))
    module, endian = (segyio.su, "little") if name == "new.su" else (segyio, "big")
    with module.open(str(path), ignore_geometry=True, endian=endian) as file:
        assert file.samples[1] == 2
        assert [file.header[9][byte] for byte in (1, 9, 13, 37)] == [10, 5, 2, -225]


def test_npy_keeps_its_shape(tmp_path):
    np.save(tmp_path / "in.npy", np.asfortranarray(DATA.reshape(5, 2, 20)))
    like = read(tmp_path / "in.npy", dt=1e-9)
    write(tmp_path / "out.npy", like.data / 3, like=like)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), DATA.reshape(5, 2, 20) / 3)


@pytest.mark.parametrize("build", [write_segy, write_su])
def test_the_suffix_converts(tmp_path, build):
    stale = {"ns": 9, "dt": 0, "format": 1, "sctrh": 10, "delrt": 2} if build is write_segy else {}
    words = {"offset": [1, 2, 3, 4, -70000], "delrt": 20, "sctrh": 100} | stale
    like = read(build(tmp_path / "in", DATA, **words))
    for name in ("out.su" if build is write_segy else "out.sgy", "out.npy"):
        with pytest.warns(UserWarning, match="becomes"):
            write(tmp_path / name, DATA, like=like)
        if name == "out.npy":
            np.testing.assert_array_equal(np.load(tmp_path / name), DATA)
        else:
            np.testing.assert_array_equal(read_back(tmp_path / name)[0], DATA)
            out = read(tmp_path / name)
            assert (out.dt, out.t0[0], out.offsets[-1]) == (0.004, 0.02, -70000)


@pytest.mark.parametrize(
    ("name", "data", "options", "message"),
    [
        ("a.sgy", DATA, {}, "needs a sample interval"),
        ("a.sgy", DATA, {"dt": 0}, "positive"),
        ("a.dat", DATA, {"dt": 1}, "gives no format"),
        ("a.su", DATA, {"dt": 1e-9}, "SU cannot hold"),
        ("a.sgy", DATA * 1j, {"dt": 1}, "real"),
        ("a.sgy", DATA * 1e300, {"dt": 1}, "trace 1 .* infinite"),
        ("a.sgy", DATA, {"dt": 1, "headers": {"offset": 12.5}}, "whole numbers"),
        ("a.sgy", DATA, {"dt": 1, "headers": {"delrt": 40000}}, "32767, not 40000"),
        ("a.sgy", DATA, {"dt": 1, "headers": {"cdp": [1, 2]}}, "2 values for 5 traces"),
        ("a.sgy", DATA, {"dt": 1, "headers": {"shot": 1}}, "unknown header word"),
        ("missing/a.sgy", DATA, {"dt": 1}, "no folder"),
    ],
)
def test_refusals_leave_nothing(tmp_path, name, data, options, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path / name, data, **options)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = write_segy(tmp_path / "a.sgy", DATA)
    before, like = path.read_bytes(), read(path)
    for data, options in [(DATA * np.nan, {}), (DATA[1:], {}), (DATA, {"dt": 1})]:
        with pytest.raises(InputError):
            write(path, data, like=like, **options)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_links_are_followed_and_special_files_refused(tmp_path):
    (tmp_path / "link.npy").symlink_to(tmp_path / "target.npy")
    write(tmp_path / "link.npy", DATA)
    np.testing.assert_array_equal(np.load(tmp_path / "target.npy"), DATA)
    os.mkfifo(tmp_path / "pipe.npy")
    with pytest.raises(InputError, match="not an ordinary file"):
        write(tmp_path / "pipe.npy", DATA)


def test_traces_arrive_in_any_order_from_separate_writers(tmp_path):
    path = tmp_path / "out.sgy"
    with TraceFile(write_segy(tmp_path / "in.sgy", DATA)) as source:
        first, second = (Output(path, source.layout, source.dt, "tag") for _ in range(2))
        first.create()
        for output, indices in [(second, [4, 0, 1]), (first, [3, 2])]:
            output.put(indices, -DATA[indices], source.headers(indices))
    assert not path.exists()
    first.publish()
    np.testing.assert_array_equal(read_back(path)[0], -DATA)
    assert read_back(path)[1] == read_back(tmp_path / "in.sgy")[1]
