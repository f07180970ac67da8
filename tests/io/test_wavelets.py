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
        "~SR 4\n~TZ 2\n~NS 3\n-0.25 2\n-0.5",
        "# length: 12\n-0.25\n2\n-0.5",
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


def pulse(times):
    """Not symmetric, so that a reversal or a shift shows."""
    return np.exp(-((times / 0.015) ** 2)) * np.sin(2 * np.pi * 30 * times + 1)


def column(step, first=-48, offset=None):
    times = np.arange(first, 61, step)
    starts = [""] * len(times) if offset is None else [f"{t + offset:8.2f} " for t in times]
    return "".join(f"{s}{x:.7f}\n" for s, x in zip(starts, pulse(times / 1000), strict=True))


EXPORTS = {
    "Landmark": "Landmark ASCII Wavelet\n28\n13\n4.0\n" + column(4),
    "Hampson-Russell": "#STRATA_WHIST\n1 pass\n#STRATA_WPARAMS\n~SR 2\n~TZ 25\n~NS 55\n~PR 0\n"
    + column(2),
    "Petrel": "WAVELET-NAME  25 Hz\nWAVELET-TFS   -48.0\nSAMPLE-RATE   1.0\nHISTORY 1 2\nEOH\n"
    + column(1, offset=48)
    + "EOD\n",
    "OpendTect": "dTect V6.6\nWavelet\nMon 02 Mar 2020, 10:11:12\n!\nLength: 37\n"
    + f"Index First Sample: -16\nSample Rate: 3\n!\n{column(3)}!\n",
    "Jason": '"* remark\n"wavelet", "none", "time", "ms"\n-48\n2\n55\n' + column(2),
    "between samples": column(4, -50, offset=0),
    "coarser": "time (ms) amplitude\n" + column(6, offset=0),
    "a remark": "# dt = 2 ms\n" + column(2, -60),
}


@pytest.mark.parametrize("program", EXPORTS)
def test_exports_keep_their_time_zero_and_are_resampled(tmp_path, program):
    (tmp_path / "w").write_text(EXPORTS[program])
    wavelet = read_wavelet(tmp_path / "w", 0.004)
    times = 0.004 * (np.arange(len(wavelet)) - len(wavelet) // 2)
    np.testing.assert_allclose(wavelet, pulse(times), atol=2e-3)


@pytest.mark.parametrize("zero", [1, 2])
def test_landmark_s_time_zero_may_count_from_either(tmp_path, zero):
    (tmp_path / "w").write_text(f"Landmark ASCII Wavelet\n3\n{zero}\n4\n-1\n2\n-1")
    assert read_wavelet(tmp_path / "w", 0.004).tolist() == [-1, 2, -1]


def test_resampling_does_not_alias(tmp_path):
    times = np.arange(-100, 101) / 1000
    hiss = np.exp(-((times / 0.02) ** 2)) * np.cos(2 * np.pi * 230 * times)
    np.savetxt(tmp_path / "w", np.c_[times, pulse(times) + hiss])
    np.testing.assert_allclose(read_wavelet(tmp_path / "w", 0.004), pulse(times[::4]), atol=1e-4)


def test_binary_files(tmp_path):
    for shape in [(3,), (1, 3), (3, 1)]:
        np.save(tmp_path / "w.npy", np.reshape(WAVELET, shape))
        assert read_wavelet(tmp_path / "w.npy", 0.001).tolist() == WAVELET
    path = write_segy(tmp_path / "w", [WAVELET])
    assert read_wavelet(path, 0.004).tolist() == WAVELET
    np.testing.assert_allclose(read_wavelet(path, 0.002)[::2], WAVELET, atol=1e-12)
    with pytest.raises(InputError, match=r"sampled at 0\.004 s and the data at 4e-09 s"):
        read_wavelet(path, 4e-9)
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
        ("-2 1\n0 2\n3 1", "step by 2 to 3"),
        ("0 1\n1 2\n2 1", "milliseconds or sample numbers"),
        ("~SR 4\n~TZ 2\n~NS 4\n1\n2\n1", "3 samples and its header says 4"),
        ("~SR 0\n1\n2\n1", "sampled at 0 s"),
        ("Landmark ASCII Wavelet\n3\n2\n4", "before its first amplitude"),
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
