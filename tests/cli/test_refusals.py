from pathlib import Path

import numpy as np
import pytest

from tests.files import noise, write_segy

STACK = "demultiple in.sgy out.sgy"
MODEL = "model out.sgy --layer 1500 1000 100 --layer 2000 2000 0"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{STACK} --epsilon 0", "--epsilon is 0; it must be positive"),
        (f"{STACK} --epsilon nan", "--epsilon is nan"),
        (f"{STACK} --epsilon 50", "shorter than the trace's 0.4 s"),
        (f"{STACK} --epsilon soon", "'soon' is not a valid float"),
        (f"{STACK} --band 5 200", "Nyquist frequency of 125 Hz"),
        (f"{STACK} --band 60 5", "must rise"),
        (f"{STACK} --bandpass 5 4 50 60", "must rise"),
        (f"{STACK} --order 4", "odd"),
        (f"{STACK} --window 5 0", "traces, 0 or more, then seconds"),
        (f"{STACK} --method best", "'best' is not one of"),
        (f"{STACK} --aperture 500", "--aperture is for --mode 2d"),
        (f"{STACK} --deghost", "needs --source-depth"),
        (f"{STACK} --key nonesuch", "nonesuch"),
        (f"{STACK} --plot qc.doc", ".png"),
        (f"{STACK} --plot in.sgy", "same file"),
        (f"{STACK} --multiples out.sgy", "same file"),
        (f"{STACK} --wavelet absent.txt", "absent.txt"),
        (f"{STACK} --parameters in.sgy", "not a parameter file"),
        (f"{STACK} --parameters other.toml", "chosen for dt = 0.002 s"),
        (f"{STACK} --mode 1.5d --c0 1500", "two different offsets"),
        (f"{STACK} --mode 2d --c0 1500", "needs several shots"),
        (f"{STACK} --processes 2", "process"),
        ("demultiple in.sgy ./in.sgy", "same file as the input"),
        ("demultiple absent.sgy out.sgy", "cannot read absent.sgy"),
        ("demultiple in.sgy absent/out.sgy", "no folder"),
        ("demultiple in.sgy", "Missing argument 'OUT'"),
        ("demultiple shot.sgy out.sgy", "--c0, the velocity in m/s"),
        ("demultiple shot.sgy out.sgy --c0 1.5", "metres a second"),
        ("demultiple cut.sgy out.sgy", "bytes"),
        ("predict nan.sgy out.sgy", "trace 3 at sample 8"),
        (
            "subtract in.sgy shot.sgy out.sgy",
            "5 traces of 100 samples at 0.004 s and shot.sgy has 12",
        ),
        ("model out.sgy", "--layer"),
        (f"{MODEL} --ricker 500", "Hz"),
        (f"{MODEL} --offsets 0 100 0", "positive step"),
        (f"{MODEL} --primaries out.sgy", "same file"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(issjax, line, words):
    data = noise(5, 100)
    write_segy("in.sgy", data)
    write_segy("shot.sgy", noise(12, 100), offset=np.arange(12) * 25)
    data[2, 7] = np.nan
    write_segy("nan.sgy", data)
    Path("cut.sgy").write_bytes(Path("in.sgy").read_bytes()[:-9])
    Path("other.toml").write_text("format = 1\ndt = 0.002")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    (error,) = issjax(line, 2).err.splitlines()
    assert error.startswith("issjax: error: ") and words in error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_name_cannot_break_the_line(issjax):
    assert len(issjax(["info", "a\nb\x1b[2J"], 2).err.splitlines()) == 1


def test_info_describes_gathers_without_a_sample_interval(issjax):
    write_segy("in.sgy", noise(12), 0, cdp=np.arange(12) // 6, offset=np.arange(12) % 6 * 50)
    out = issjax("info in.sgy").out
    assert "give --dt" in out and "2 by cdp, of 6 traces" in out
