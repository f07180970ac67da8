"""Any bytes give data or a one-line InputError, in little memory."""

import tracemalloc

import numpy as np
import pytest

from issjax import InputError
from issjax.geometries.line_positions import place_on_line
from issjax.io import read_wavelet
from issjax.io.gathers import classify, find_key, group
from issjax.io.reader import TraceFile
from tests.files import BINARY_WORDS, TRACE_WORDS, noise, write_segy, write_su

pytestmark = pytest.mark.filterwarnings("error")


def placed(headers):
    return place_on_line(headers.positions if headers.has_coordinates else None, headers.live)


def seed_file(kind, path):
    """A good file, and the places in it that steer the parsing."""
    data = noise(6, 20)
    words = {"sx": [0, 0, 0, 10, 10, 10], "gx": [10, 20, 30, 20, 30, 40], "sy": 5, "gy": 5}
    places = [byte - 1 + 320 * trace for byte, _ in TRACE_WORDS.values() for trace in (0, 1)]
    if kind == "npy":
        with path.open("wb") as file:
            np.save(file, data)
        return path.read_bytes(), [*range(6, 75), *10 * [21, 22, 23, 61, 63, 64, 65]]
    if kind == "su":
        return write_su(path, data, **words).read_bytes(), places
    write_segy(path, data, format=1, binary={"revision": kind}, **words)
    binary = [byte - 1 for byte, _ in BINARY_WORDS.values()]
    return path.read_bytes(), 3 * binary + [3600 + place for place in places]


def use(path):
    with TraceFile(path, 0.004, zero_nonfinite=True) as file:
        assert np.isfinite(file.read(np.arange(file.count))).all()
        geometry = file.geometry()
    assert np.isfinite(geometry.offsets + geometry.t0).all()
    assert sum(map(len, group(geometry, find_key(geometry)))) == file.count
    classify(geometry)
    assert placed(geometry).spacing > 0
    read_wavelet(path, 0.004)


@pytest.mark.parametrize("kind", [1, 2, "su", "npy"])
def test_damaged_headers(tmp_path, kind):
    rng, path = np.random.default_rng(0), tmp_path / "file"
    good, places = seed_file(kind, path)
    messages = set()
    tracemalloc.start()
    for _ in range(150):
        content = bytearray(good)
        for place in rng.choice(places, rng.integers(1, 4)):
            size = rng.choice([1, 2, 4])
            choices = [rng.bytes(size), b"\xff" * size, b"\0" * size, b"9" * size, b"\0\2"]
            junk = choices[rng.integers(5)]
            if kind == "npy" and rng.random() < 0.7:
                junk = bytes([rng.choice(list(b"0123489-,( fiuOV>"))])
            content[place : place + len(junk)] = junk
        path.write_bytes(content[: rng.integers(len(content))] if rng.random() < 0.2 else content)
        with pytest.raises(InputError) as refusal:  # at the latest, as a wavelet
            use(path)
        messages.add(str(refusal.value))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7
    assert len(messages) > 3
    assert not any("\n" in message for message in messages)
