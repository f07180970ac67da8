import os
import struct
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import segyio

from issjax import InputError
from issjax.io import read
from issjax.io.reader import TraceFile
from tests.files import noise, read_back, write_segy, write_su

DATA = noise()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("format", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 15, 16])
def test_every_sample_format_in_either_order(path, order, format):
    whole = np.arange(200).reshape(5, 40) - (0 if format in (10, 11, 15, 16) else 100)
    traces = read(write_segy(path, whole, order=order, format=format, cdp=np.arange(5) - 2))
    np.testing.assert_array_equal(traces.data, whole)
    assert traces.data.dtype == (np.float64 if format == 6 else np.float32)
    assert (traces.dt, traces.headers["cdp"].tolist()) == (0.004, [-2, -1, 0, 1, 2])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(5, 40), (1, 40), (3, 1028), (1, 257), (31, 8), (2, 2048)])
def test_su_in_either_order_even_when_the_count_reads_both_ways(tmp_path, order, shape):
    for data in (noise(*shape), np.ones(shape), np.zeros(shape)):
        traces = read(write_su(tmp_path / "misnamed.SGY", data, 0.01, order=order))
        np.testing.assert_array_equal(traces.data, data)
        assert traces.dt == 0.01


def test_su_whose_samples_look_like_a_format_code(path):
    data = noise(3, 1000)
    data[0, (3224 - 240) // 4] = np.frombuffer(b"\0\5\0\0", "<f4")[0]
    np.testing.assert_array_equal(read(write_su(path, data)).data, data)


def test_header_words_agree_with_segyio(path):
    content = bytearray(write_segy(path, DATA[:1]).read_bytes())
    content[3600:3714], content[3718:3840] = bytes(range(1, 115)), bytes(range(119, 241))
    path.write_bytes(content)
    headers = read(path).headers
    with segyio.open(path, ignore_geometry=True) as file:
        for name in headers:
            assert headers[name][0] == file.header[0][getattr(segyio.su, name)], name
    assert "nonsense" not in headers


def test_ibm_floats_unnormalised_or_not(path):
    words = {0xC276A000: -118.625, 0x42010000: 1.0, 0x46000001: 1.0, 0x45000000: 0, 0x41100000: 1}
    content = write_segy(path, np.zeros((1, 5)), format=1).read_bytes()
    path.write_bytes(content[:3840] + struct.pack(">5I", *words))
    assert read(path).data[0].tolist() == list(words.values())
    write_segy(path, DATA * 1e-9, format=1)
    np.testing.assert_array_equal(read(path).data, read_back(path)[0])


END = b"((SEG: EndText))".ljust(3200)
BLANK = b" " * 3200
REVISION_2 = {"revision": 2}


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize(
    "options",
    [
        {"binary": {"text_headers": 2}, "extended": 2 * BLANK},
        {"binary": {"text_headers": -1}, "extended": BLANK + END},
        {"binary": {"text_headers": -1}, "extended": END.decode().lower().encode("cp037")},
        {"binary": REVISION_2 | {"extra_headers": 2}, "extra": b"x" * 480},
        {"binary": REVISION_2 | {"extra_headers_2_1": 1}, "extra": b"x" * 240},
        {"binary": REVISION_2 | {"first_trace": 3700}, "extended": b"x" * 100},
        {"binary": REVISION_2 | {"trailers": 1}, "trailer": END},
        # Nonsense and stale counts. A record is 400 bytes, which divides a text header's 3200.
        {"binary": {"text_headers": -1}},
        {"binary": {"text_headers": 16448, "extra_headers": 77, "long_ns": 9, "revision": 64}},
        {"binary": REVISION_2 | {"extra_headers": 3, "long_ns": 7, "trailers": 9, "exact_dt": 3.3}},
        {"ns": 0},
        {"ns": 1500},
        {"ns": 440},
        {"binary": {"ns": 0}},
        {"binary": {"ns": 440}},
        {"binary": {"ns": 65}},
        {"dt": 0},
        {"binary": {"dt": 0}},
    ],
    ids=lambda options: str({k: v for k, v in options.items() if not isinstance(v, bytes)}),
)
def test_the_layout_that_fits_is_found(path, options, count):
    traces = read(write_segy(path, DATA[:count], **options))
    np.testing.assert_array_equal(traces.data, DATA[:count])
    assert traces.dt == 0.004


def test_a_false_text_header_count_does_not_swallow_traces(path):
    data = noise(20)
    traces = read(write_segy(path, data, binary={"text_headers": 1}))
    np.testing.assert_array_equal(traces.data, data)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"dt": 0, "binary": {"dt": 0}}, "no sample interval"), ({"dt": 2000}, "0.002 s and 0.004 s")],
)
def test_dt_is_never_guessed(path, options, message):
    write_segy(path, DATA, **options)
    with pytest.raises(InputError, match=f"{message}.*--dt"):
        read(path)
    assert read(path, dt=2e-9).dt == 2e-9
    with TraceFile(path) as file:
        assert (file.known_dt, file.count, file.samples) == (None, 5, 40)


def test_sampling_that_changes_in_one_trace_is_refused(path):
    odd = np.arange(100) == 50
    with pytest.raises(InputError, match="--dt"):
        read(write_su(path, noise(100), dt=np.where(odd, 2000, 4000)))
    with pytest.raises(InputError, match="39 in trace 51"):
        read(write_su(path, noise(100), ns=np.where(odd, 39, 40)))


@pytest.mark.parametrize("segy", [False, True])
def test_traces_of_varying_length_are_refused_even_if_their_sizes_add_up(path, segy):
    head = write_segy(path, DATA).read_bytes()[:3600] * segy
    parts = [write_su(path, noise(1, n), order=">").read_bytes() for n in (40, 30, 50)]
    path.write_bytes(head + b"".join(parts))
    with pytest.raises(InputError, match="30 to 50 samples"):
        read(path)


@pytest.mark.parametrize("build", [write_segy, write_su])
def test_dt_and_sample_count_are_unsigned(path, build):
    traces = read(build(path, np.ones((2, 40000)), 0.05))
    assert (traces.data.shape, traces.dt) == ((2, 40000), 0.05)


def test_recording_delays(path):
    words = {"delrt": [100, -40, 125, 3, 7], "sctrh": [0, 1, -10, 100, 12345]}
    assert read(write_segy(path, DATA, **words)).t0.tolist() == [0.1, -0.04, 0.0125, 0.3, 0.007]
    assert read(write_su(path, DATA, **words)).t0.tolist() == [0.1, -0.04, 0.125, 0.003, 0.007]


def test_nonfinite_samples_are_named_or_zeroed(path):
    data = DATA.copy()
    data[2, 6], data[4, 0] = np.nan, -np.inf
    with pytest.raises(InputError, match=r"trace 3 at sample 7.*--zero-nonfinite"):
        read(write_segy(path, data))
    expected = np.where(np.isfinite(data), data, 0)
    np.testing.assert_array_equal(read(path, zero_nonfinite=True).data, expected)
    with pytest.raises(InputError, match="trace 5 at sample 1"):
        read(write_segy(path, data, trid=[1, 1, 2, 1, 1]))
    np.testing.assert_array_equal(read(write_segy(path, data, trid=[1, 1, 2, 1, 2])).data, expected)


@pytest.mark.parametrize("build", [write_segy, write_su])
def test_truncated_files_are_refused_with_numbers(path, build):
    path.write_bytes(build(path, DATA).read_bytes()[:-30])
    with pytest.raises(InputError, match="4 whole traces and 370 leftover bytes"):
        read(path)


def test_truncation_is_not_mistaken_for_a_stale_count(path):
    path.write_bytes(write_segy(path, DATA, ns=35).read_bytes()[:-100])  # 5 traces of 35 would fit
    with pytest.raises(InputError, match="4 whole traces and 300 leftover bytes"):
        read(path)


def test_what_is_not_seismic_data(path):
    with pytest.raises(InputError, match="No such file"):
        read(path)
    with pytest.raises(InputError, match="directory"):
        read(path.parent)
    with pytest.raises(InputError, match=r"no traces.* 0 whole traces and 0 leftover"):
        read(write_segy(path, DATA[:0]))
    for content in (b"", b"some notes\n" * 500):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not SEG-Y"):
            read(path)


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2", "u1", "<f2"])
@pytest.mark.parametrize("shape", [(24,), (4, 6), (2, 3, 4)])
@pytest.mark.parametrize("memory", "CF")
def test_npy_of_any_shape(tmp_path, dtype, shape, memory):
    array = np.arange(24).reshape(shape).astype(dtype, order=memory)
    np.save(tmp_path / "a.npy", array)
    traces = read(tmp_path / "a.npy", dt=1e-10)
    np.testing.assert_array_equal(traces.data, array.reshape(-1, shape[-1]))
    assert traces.headers["fldr"][-1] == (2 if len(shape) == 3 else 1)


@pytest.mark.parametrize(
    ("array", "dt", "message"),
    [
        (DATA, None, "--dt"),
        (DATA, -1, "positive"),
        (DATA * 1j, 1, "complex"),
        (np.array([{}]), 1, "object"),
        (np.float32(3), 1, "shape"),
        (DATA[:, :0], 1, "no traces"),
        (np.zeros(1_000_001, "u1"), 1, "limit is 1000000"),
    ],
)
def test_unusable_npy(tmp_path, array, dt, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npy", dt)


def test_any_traces_can_be_read_and_dead_ones_told(path):
    data = DATA * [[1], [1], [1], [0], [1]]
    with TraceFile(write_segy(path, data, trid=[1, 2, 1, 1, 0])) as file:
        indices = [4, 1, 2, 3, 3, 0]
        np.testing.assert_array_equal(file.read(indices), data[indices])
        assert np.flatnonzero(file.dead(indices, data[indices])).tolist() == [1, 3, 4]
        assert file.columns(["tracl"], indices)["tracl"].tolist() == [5, 2, 3, 4, 4, 1]
        with pytest.raises(InputError, match="unknown header word 'shot'"):
            file.columns(["shot"])


def test_a_pass_over_the_headers_holds_little_of_the_file(path, monkeypatch):
    monkeypatch.setattr("issjax.io.reader._BLOCK_BYTES", 50_000)
    with TraceFile(write_su(path, noise(1000, 1000))) as file:
        tracemalloc.start()
        numbers = file.columns(["tracl"])["tracl"]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert numbers.tolist() == list(range(1, 1001))
    assert peak < path.stat().st_size / 10


def test_a_named_pipe_is_read(path, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[write_su(path, DATA).read_bytes()]).start()
    np.testing.assert_array_equal(read(pipe).data, DATA)


def test_su_through_standard_streams_without_heavy_imports(path):
    script = (
        "import sys, issjax.io as io, issjax.io.gathers;"
        "t = io.read('-'); io.write('-', -t.data, like=t);"
        "assert not {'jax', 'scipy', 'matplotlib', 'lasio'} & set(sys.modules)"
    )
    content = write_su(path, DATA, order=">").read_bytes()
    run = subprocess.run([sys.executable, "-c", script], input=content, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout == write_su(path, -DATA, order=">").read_bytes()
