"""Files that hold more than one plain stack or gather, from the command's flags to its output."""

import json
from pathlib import Path

import numpy as np
import pytest

from issjax.parameters import Parameters
from tests.files import noise, read_back, write_segy
from tests.sections import DT, residual_db, stack

MATCHING = "--filter-length 0 --window 3 0.1 --norm cauchy --quadrature --drift"


def test_components_are_fitted_apart_and_other_traces_left_alone(issjax):
    data, primaries = stack()
    count, sweep = len(data), 1e6 * noise(2, data.shape[1])
    both = np.stack([data, -1e-3 * data], 1).reshape(2 * count, -1)
    write_segy("in.sgy", np.vstack([sweep, both]), DT, trid=[6, 4, *[11, 12] * count])
    said = issjax("demultiple in.sgy out.sgy --save-parameters run.toml --multiples m.sgy").out
    assert "left as they are: 1 time break (trid 4), 1 sweep (trid 6)" in said

    result = read_back("out.sgy")[0]
    np.testing.assert_array_equal(result[:2], sweep)
    assert not read_back("m.sgy")[0][:2].any()
    assert residual_db(result[2::2], data, primaries) < -15
    assert residual_db(-1e3 * result[3::2], data, primaries) < -15
    issjax("demultiple in.sgy again.sgy --parameters run.toml")
    assert Path("again.sgy").read_bytes() == Path("out.sgy").read_bytes()


def test_offsets_and_keys_from_flags_match_those_from_headers(issjax):
    data, predicted = noise(24, 100), noise(24, 100, seed=1)
    shot, channel = np.divmod(np.arange(24), 12)
    offsets = 100 - 25 * channel
    np.savetxt("offsets.txt", offsets[:12])
    for name, traces in [("in", data + predicted), ("m", predicted)]:
        write_segy(f"{name}.sgy", traces, fldr=shot, offset=offsets)
        write_segy(f"{name}.221", traces, at221=shot, offset=offsets)
        np.save(f"{name}.npy", traces.reshape(2, 12, 100))
    issjax(f"subtract in.sgy m.sgy expected.npy {MATCHING}")
    for line in [
        "in.221 m.221 out.npy --key 221",
        "in.npy m.npy --offsets 100 -175 25 out.npy --dt 0.004",
        "in.npy m.npy out.npy --dt 0.004 --offsets offsets.txt",
    ]:
        assert "gathers by" in issjax(f"subtract {line} {MATCHING}").out
        np.testing.assert_array_equal(np.load("out.npy").reshape(24, -1), np.load("expected.npy"))

    issjax("subtract in.sgy m.sgy plain.npy --filter-length 0 --window 3 0.1 --norm cauchy")
    assert np.abs(np.load("plain.npy") - np.load("expected.npy")).max() > 0.01


def test_format_byte_order_and_trid_can_be_overridden(issjax):
    predicted = noise(24, 100, seed=1)
    words = {"fldr": np.arange(24) // 12, "offset": 25 * (np.arange(24) % 12)}
    write_segy("m.sgy", predicted, **words)
    write_segy("right.sgy", noise(24, 100) + predicted, **words)
    write_segy("in.sgy", noise(24, 100) + predicted, binary={"format": 1}, trid=130, **words)
    assert "--sample-format ieee" in issjax("info in.sgy").err
    assert "depth data (trid 130)" in issjax("predict in.sgy out.su", status=2).err
    issjax(f"subtract right.sgy m.sgy right.su {MATCHING}")
    flags = "--sample-format ieee --ignore-trid --su-byte-order big"
    assert "big-endian SU" in issjax(f"subtract in.sgy m.sgy out.su {MATCHING} {flags}").out
    np.testing.assert_array_equal(read_back("out.su", ">")[0], read_back("right.su")[0])


def test_a_journal_of_the_first_release_gives_up_its_parameters(issjax):
    write_segy("in.sgy", stack()[0], DT)
    stored = 'format = 1\nmethod = "attenuator"\nepsilon = 0.0625\nband = [5.0, 60.0]\n'
    record = {"identity": {"issjax version": "0.1.0"}, "parameters": stored, "tag": "0123abcd"}
    journal = json.dumps({"issjax journal": 1, **record}) + "\nx."
    Path("out.sgy.journal").write_text(journal)
    assert "--parameters" in issjax("predict in.sgy out.sgy --resume", status=2).err
    assert Path("out.sgy.journal").read_text() == journal
    issjax("predict in.sgy out.sgy --parameters out.sgy.journal --save-parameters run.toml")
    assert Parameters.load("run.toml").epsilon == 0.0625


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--offsets 0 100", "three numbers"),
        ("--offsets 0 100 10", "11 offsets and in.sgy has 5 traces"),
        ("--offsets 0 100 25 --mode 1d", "--offsets is for --mode 1.5d"),
        ("--offsets coordinates", "no coordinates"),
        ("--su-byte-order big", "no output is that"),
        ("--mode cube", "4 of 5 traces repeat"),
    ],
)
def test_flags_that_do_not_fit_the_file_are_refused(issjax, flags, words):
    write_segy("in.sgy", noise(5, 100))
    assert words in issjax(f"demultiple in.sgy out.sgy {flags}", status=2).err
