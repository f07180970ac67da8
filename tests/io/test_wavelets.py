import numpy as np
import pytest

from issjax import InputError
from issjax.io import read_wavelet
from tests.files import write_segy, write_su

WAVELET = [-0.25, 2.0, -0.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "-0.25\n2\n-0.5\n",
        "-0.25 2 -0.5",
        "\N{FULLWIDTH HYPHEN-MINUS}0.25 -4\n2 0\n-0.5 4",
        "# Ricker\n\n  -2.5E-01\r\n+2.0 # peak\r\n\N{MINUS SIGN}.5\r\n",
        "25 Hz wavelet\ntime,amplitude\n-0.004,-0.25\n0,2\n0.004,-0.5\n,\n",
        "4\t-0.5\n0\t2\n-4\t-0.25",
        '"t";"a"\n"-0,004";"-0,25"\n0;2\n0,004;-0,5',
    ],
)
def test_text_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "w").write_bytes(text.encode(encoding))
    assert read_wavelet(tmp_path / "w", 0.004).tolist() == WAVELET


def test_times_place_zero_in_the_middle(tmp_path):
    (tmp_path / "w").write_text("-4 1\n0 2\n4 3\n8 4")
    assert read_wavelet(tmp_path / "w", 4e-9).tolist() == [0, 1, 2, 3, 4]
    path = write_su(tmp_path / "w", [[1, 2, 3, 4]], delrt=-8)
    assert read_wavelet(path, 0.004).tolist() == [1, 2, 3, 4, 0]


def test_binary_files(tmp_path):
    for shape in [(3,), (1, 3), (3, 1)]:
        np.save(tmp_path / "w.npy", np.reshape(WAVELET, shape))
        assert read_wavelet(tmp_path / "w.npy", 0.001).tolist() == WAVELET
    path = write_segy(tmp_path / "w", [WAVELET])
    assert read_wavelet(path, 0.004).tolist() == WAVELET
    with pytest.raises(InputError, match=r"sampled at 0\.004 s and the data at 0\.002 s"):
        read_wavelet(path, 0.002)
    with pytest.raises(InputError, match="2 traces"):
        read_wavelet(write_segy(path, [WAVELET] * 2), 0.004)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n", "no middle one"),
        ("0\n0\n0\n", "all zero"),
        ("1\nnan\n1", "line 2"),
        ("t,a\nn/a,1\n0,2\n4,1", "line 2"),
        ("#DIV/0!,1\n0,2\n4,1", "line 1"),
        ("-4,\n0,\n4,", "no amplitudes"),
        ("-2 1\n0 2\n2 1", "step by 2 to 2"),
        ("-2 1\n2 1", "starts at -0.5 samples"),
        ("1\n2x\n3\n4", "line 2"),
        ("1x\n2\n3\n4", "line 1"),
        ("0 1\n4\n8 1", "line 2"),
        ("1 2 3\n4 5 6", "3 columns"),
        ("-0,25\n2,0\n-0,5", "decimals with a point"),
        ("-0,25\n2\n-0,5", "decimals with a point"),
        ("", "no numbers"),
    ],
)
def test_unusable_text(tmp_path, text, message):
    (tmp_path / "w").write_text(text)
    with pytest.raises(InputError, match=message):
        read_wavelet(tmp_path / "w", 0.004)
