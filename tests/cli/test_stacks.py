from pathlib import Path

import numpy as np
import pytest

from issjax import io
from issjax.preparation import bandpass
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, noise_for, relative, residual_db, stack


def test_no_options_are_needed_and_everything_else_is_kept(issjax):
    data, primaries = stack()
    noise = noise_for(data)
    recorded = data + noise
    recorded[:, :8], recorded[5] = 0, 0
    recorded[9] = 1e9  # flagged dead below
    write_segy("in.sgy", recorded, DT, format=1, trid=np.where(np.arange(40) == 9, 2, 1))
    before = Path("in.sgy").read_bytes()
    saved = "--multiples m.sgy --probability p.sgy --plot qc.png --save-parameters run.toml"
    out = issjax(f"demultiple in.sgy out.sgy {saved}").out

    (given, headers), (result, kept) = read_back("in.sgy"), read_back("out.sgy")
    live = np.s_[10:, 8:]
    assert residual_db((result - noise)[live], data[live], primaries[live]) < -16
    assert kept == headers and Path("out.sgy").read_bytes()[:3600] == before[:3600]
    assert Path("in.sgy").read_bytes() == before
    assert not result[10:, :8].any() and not result[5].any()
    np.testing.assert_array_equal(result[9], given[9])
    np.testing.assert_allclose(result + read_back("m.sgy")[0], given, atol=1e-3)
    probability = read_back("p.sgy")[0][20]
    assert probability[round(0.2 / DT)] < 0.05 and probability[round(0.95 / DT)] > 0.8
    assert Path("qc.png").read_bytes().startswith(b"\x89PNG")
    assert "method: all-orders, since" in out and "epsilon" in out and "band" in out

    again = issjax("demultiple in.sgy again.sgy --parameters run.toml").out
    assert Path("again.sgy").read_bytes() == Path("out.sgy").read_bytes()
    assert "estimated" not in again


def test_a_stack_without_multiples_is_left_as_it_is(issjax):
    data, primaries = stack(scale=1e-12)
    write_segy("in.sgy", primaries + noise_for(data), DT)
    out = issjax("demultiple in.sgy out.sgy").out
    assert read_back("out.sgy")[0].tobytes() == read_back("in.sgy")[0].tobytes()
    assert "no multiples found" in out and "subtraction: none" in out


def test_the_result_does_not_depend_on_the_chunk_size(issjax, known):
    data, primaries = stack()
    write_segy("in.sgy", data, DT)
    flags = f"{known()} --method attenuator --window 2 0.5 --filter-length 0.016"
    issjax(f"demultiple in.sgy whole.sgy {flags}")
    issjax(f"demultiple in.sgy parts.sgy {flags} --chunk 7")
    whole, parts = read_back("whole.sgy")[0], read_back("parts.sgy")[0]
    assert residual_db(whole, data, primaries) < -8
    assert relative(parts - data, whole - data) < 1e-3


def test_delays_that_vary_are_honoured_and_kept(issjax, known):
    data, primaries = stack()
    skipped = np.arange(40) % 3 * 4
    rows = skipped[:, None] + np.arange(SAMPLES - 8)
    data, primaries = (np.take_along_axis(x, rows, 1) for x in (data, primaries))
    write_segy("in.sgy", data, DT, delrt=1000 * (skipped * DT + 1))
    # Only the first reflector, at 1.2 s of recorded time, may generate; at 0.2 s there is nothing.
    issjax(f"predict in.sgy m.sgy {known()} --method eliminator --generators 1.05 1.3")
    first = np.abs(rows * DT - (0.66 + np.linspace(-0.06, 0.06, 40)[:, None])) < 0.04
    assert relative(read_back("m.sgy")[0][first], (data - primaries)[first]) < 0.1
    assert read_back("m.sgy")[1] == read_back("in.sgy")[1]


def test_radar_data_in_npy_keep_their_shape(issjax, known):
    data, primaries = (x.reshape(4, 10, -1) for x in stack())
    np.save("in.npy", data)
    assert "direct" in issjax(f"demultiple in.npy out.npy --dt 2e-10 {known()}").out
    assert residual_db(np.load("out.npy"), data, primaries) < -22


def test_a_foreign_prediction_is_matched_and_integers_become_floats(issjax):
    data, primaries = stack()
    write_segy("in.sgy", data.round(), DT, format=3)
    write_segy("m.sgy", -1e-6 * np.roll(data - primaries, 1, -1), DT)
    assert "format code 3 becomes 5" in issjax("subtract in.sgy m.sgy out.sgy").out
    assert residual_db(read_back("out.sgy")[0], data, primaries) < -18


@pytest.mark.parametrize("scale", [200, 2e3])
def test_a_wrongly_scaled_wavelet_is_reported_and_put_right(issjax, known, scale):
    data, primaries = stack()
    write_segy("in.sgy", data, DT)
    warning = issjax(f"demultiple in.sgy out.sgy {known(scale)}").err
    factor = float(warning.split(" times its amplitude")[0].split()[-1])
    assert factor == pytest.approx(1e3 / scale, rel=0.03)
    assert residual_db(read_back("out.sgy")[0], data, primaries) < -20


def test_a_dead_file_passes_through(issjax):
    write_segy("in.sgy", np.zeros((3, 50)))
    assert "every trace is dead" in issjax("demultiple in.sgy out.sgy").out
    assert Path("out.sgy").read_bytes() == Path("in.sgy").read_bytes()


def test_the_demo_reports_what_its_files_hold(issjax):
    out = issjax("demo here").out
    assert float(out.split("down by")[1].split()[0]) > 20
    section, result = io.read("here/section.sgy"), io.read("here/result.sgy")
    assert result.data[:, 400:].std() < 0.4 * section.data[:, 400:].std()  # no primary is this late
    assert float(out.split("down by")[2].split()[0]) > 6
    assert Path("here/qc.png").exists() and Path("here/delivered-qc.png").exists()


def test_a_modelled_stack_goes_through_demultiple_with_its_gain_and_q(issjax):
    record = "--dt 0.008 --samples 256 --ormsby 2 5 25 38 --traces 8 --seed 1"
    saved = "--primaries p.sgy --save-wavelet w.txt"
    issjax(f"model in.sgy {record} --q 60 --gain 1.5 {saved}")
    out = issjax("demultiple in.sgy out.sgy --wavelet w.txt --gain 1.5 --q 60").out
    data, primaries, result = (io.read(f"{x}.sgy").data for x in ("in", "p", "out"))
    assert residual_db(result, data, primaries) < -6
    assert "evidence: multiples found" in out

    issjax(f"model agc.sgy {record} --agc 0.4 --noise 0.1")
    assert io.read("agc.sgy").data[:, 100:].std() == pytest.approx(1, rel=0.1)
    assert "is for a stack" in issjax("model bad.sgy --q 50 --offsets 0 100 10", 2).err


def test_a_modelled_trace_and_its_wavelet_go_through_demultiple(issjax):
    layers = "--layer 1500 1000 150 --layer 2000 2000 250 --layer 1600 1100 0"
    saved = "--primaries p.sgy --first-order f.sgy --save-wavelet w.txt"
    issjax(f"model in.sgy {layers} --dt {DT} --samples {SAMPLES} --ricker 13 {saved}")
    issjax("demultiple in.sgy out.sgy --wavelet w.txt")
    data, primaries, first, result = (io.read(f"{x}.sgy").data for x in ("in", "p", "f", "out"))
    assert data[0, 25] == pytest.approx(2.5 / 5.5, rel=1e-3)
    assert relative(first, data - primaries) < 0.25
    assert residual_db(result, data, primaries) < -25


def test_a_given_wavelet_is_band_passed_with_the_data(issjax, known):
    write_segy("in.sgy", stack()[0], DT)
    issjax(f"demultiple in.sgy out.sgy {known()} --bandpass 0 4 12 40 --epsilon 0.1")
    data, primaries = (bandpass(x, dt=DT, corners=(0, 4, 12, 40)) for x in stack())
    assert residual_db(read_back("out.sgy")[0], data, primaries) < -20


def test_grossly_oversampled_traces_get_filters_within_the_limit(issjax):
    slow = np.sin(np.arange(6000) / 300 + np.arange(2)[:, None])
    write_segy("in.sgy", slow, DT)
    write_segy("m.sgy", 3 * slow, DT)
    issjax("subtract in.sgy m.sgy out.sgy")
    assert np.abs(read_back("out.sgy")[0]).mean() < 0.01
