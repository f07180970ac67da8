import numpy as np
import pytest

from issjax.io import read, write
from issjax.io.gathers import classify
from tests.files import noise, write_segy, write_su
from tests.io.test_odd_headers import bits, opened

DATA = noise(41, 200)


def land_shot(seed, spacing, share_of_noise):
    """80 traces of 1001 samples: ground roll, an air wave, a refraction and two reflections."""
    rng = np.random.default_rng(seed)
    time, x = (
        0.002 * np.arange(1001) - 0.08,
        spacing * (np.arange(80)[:, None] - rng.choice([-1, 39.5])),
    )
    events = [
        (abs(x) / rng.uniform(300, 900), 12, 3),
        (abs(x) / 340, 50, 1),
        (abs(x) / 1800, 35, 1),
    ]
    events += [(np.hypot(t0, x / 1900), 30, 0.2) for t0 in (0.4, 0.9)]
    shot = 0
    for arrival, frequency, size in events:
        a = (np.pi * frequency * (time - arrival)) ** 2
        shot = shot + size * (1 - 2 * a) * np.exp(-a)
    return shot + share_of_noise * shot.std() * rng.normal(size=shot.shape)


@pytest.mark.parametrize("spacing", [3, 10, 25])
@pytest.mark.parametrize("share_of_noise", [0, 0.2])
def test_a_steep_shot_with_time_first(tmp_path, spacing, share_of_noise):
    for seed in range(6):
        shot = land_shot(seed, spacing, share_of_noise)
        for array, is_wrong in [
            (shot, False),
            (np.vstack([shot[:, :300]] * 5), False),
            (shot.T, True),
        ]:
            np.save(tmp_path / "a.npy", array)
            assert ("transpose" in opened(tmp_path / "a.npy")[1]) == is_wrong, (seed, array.shape)


@pytest.mark.parametrize(("word", "place"), [("laga", "105-106"), ("lagb", "107-108")])
def test_a_start_time_in_a_lag_word(tmp_path, word, place):
    assert (
        f"-200 ms in bytes {place}" in opened(write_segy(tmp_path / "a", DATA, **{word: -200}))[1]
    )
    assert not opened(write_segy(tmp_path / "a", DATA, delrt=200, **{word: -200}))[1]


@pytest.mark.parametrize("writer", [write_segy, write_su])
def test_offsets_stored_as_floats(tmp_path, writer):
    offsets = 12.5 * np.arange(-5, 36)
    geometry, said = opened(writer(tmp_path / "a", DATA, offset=[bits(x) for x in offsets]))
    assert "--offsets ieee reads them as up to 437.5 m" in said
    np.testing.assert_array_equal(geometry.offset_word_as_floats("f4"), offsets)
    assert not opened(writer(tmp_path / "a", DATA, offset=6_100_000 + 25 * np.arange(41)))[1]


def test_one_angle_gather_is_not_silently_a_stack(tmp_path):
    geometry, said = opened(write_segy(tmp_path / "a", DATA, cdp=7, offset=np.arange(41)))
    assert not classify(geometry).prestack
    assert "angle gathers" in said and "0 to 40" in said
    assert not opened(write_segy(tmp_path / "a", DATA, cdp=np.arange(41), offset=np.arange(41)))[1]


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
@pytest.mark.parametrize("first_trace", [0, 6800, 6928])
def test_a_tape_label_is_read_past_and_kept(tmp_path, encoding, first_trace):
    binary = {"revision": 2, "text_headers": 1, "first_trace": first_trace}
    path = write_segy(tmp_path / "a.sgy", DATA, binary=binary, extended=b" " * 3200, cdp=7)
    path.write_bytes("   1SY2.0RECORD".ljust(128).encode(encoding) + path.read_bytes())
    traces = read(path)
    np.testing.assert_array_equal(traces.data, DATA)
    write(tmp_path / "b.sgy", traces.data, like=traces)
    assert (tmp_path / "b.sgy").read_bytes() == path.read_bytes()
