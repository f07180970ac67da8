import logging

import jax
import numpy as np

from issjax import modelling
from tests.files import read_back, write_segy
from tests.sections import C0, DT, LAYERS, SAMPLES, WAVELET, residual_db, shot


def test_shuffled_gathers_of_unequal_size_need_only_c0_and_compile_once(issjax, caplog):
    offsets, data, primaries = shot()
    traces = np.r_[np.arange(60), np.arange(57), np.delete(np.arange(60), [20, 33])]
    shots = np.repeat([1, 2, 3], [60, 57, 58])
    order = np.random.default_rng(0).permutation(len(traces))
    traces, shots = traces[order], shots[order]
    write_segy("in.sgy", 1e6 * data[traces], DT, fldr=shots, offset=-offsets[traces])
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        out = issjax("demultiple in.sgy out.sgy --c0 1500 --plot qc.png").out

    result, headers = read_back("out.sgy")
    assert "gathers by fldr" in out and headers == read_back("in.sgy")[1]
    for number in (1, 2, 3):
        near = (shots == number) & (offsets[traces] < 500)
        assert residual_db(result[near] / 1e6, data[traces[near]], primaries[traces[near]]) < -14
    compiled = [r.message for r in caplog.records if r.message.startswith("Compiling jit(")]
    assert any(f"[60,{SAMPLES}]" in x for x in compiled)
    assert not [x for x in compiled if f"[57,{SAMPLES}]" in x or f"[58,{SAMPLES}]" in x]


def test_one_gathers_parameters_serve_a_file_of_many(issjax):
    offsets, data, _ = shot()
    write_segy("one.sgy", data, DT, fldr=7, offset=offsets)
    both = np.concatenate([data, 2 * data])
    write_segy("two.sgy", both, DT, fldr=np.repeat([7, 8], 60), offset=np.tile(offsets, 2))
    issjax("predict one.sgy one-out.sgy --c0 1500 --method attenuator --save-parameters run.toml")
    issjax("predict two.sgy two-out.sgy --parameters run.toml")
    alone, first = read_back("one-out.sgy")[0], read_back("two-out.sgy")[0][:60]
    np.testing.assert_allclose(first, alone, atol=1e-4 * np.abs(alone).max())

    merged = issjax("predict two.sgy merged.sgy --parameters run.toml --key cdp")
    assert "for one gather, though fldr tells 2 apart" in merged.err


def test_a_dipole_shot_is_told_from_its_wavelet_or_by_the_flag(issjax, known):
    offsets = shot()[0]
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET, "source": "point"}
    model = modelling.gather(LAYERS, offsets, radiation="dipole", **record)
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    write_segy("in.sgy", data, DT, offset=offsets)
    issjax(f"demultiple in.sgy told.sgy --c0 1500 {known(1)} --radiation dipole")
    issjax(f"demultiple in.sgy found.sgy --c0 1500 {known(1)}")
    told, found = read_back("told.sgy")[0], read_back("found.sgy")[0]
    assert residual_db(told[:, :185], data[:, :185], primaries[:, :185]) < -15
    np.testing.assert_array_equal(found, told)


def test_a_delayed_marine_shot_is_muted_deghosted_and_cleaned(issjax, known):
    offsets = shot()[0]
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET, "source": "point"}
    record |= {"source_depth": 6.0, "receiver_depth": 8.0}
    marine = np.array(
        modelling.gather(LAYERS, offsets, free_surface=True, ghosts=True, **record).data
    )
    ghostless = np.asarray(modelling.gather(LAYERS, offsets, free_surface=True, **record).data)
    primaries = np.asarray(modelling.gather(LAYERS, offsets, **record).primaries)
    marine[0, 6] = 1.0  # for the mute to remove
    write_segy("in.sgy", marine[:, 4:], DT, offset=offsets, delrt=4000 * DT)
    steps = "--mute 0.1 1e9 --deghost --surface-multiples --source-depth 6 --receiver-depth 8"
    issjax(f"demultiple in.sgy out.sgy --c0 1500 {known(1)} {steps}")
    result, near = read_back("out.sgy")[0], np.s_[:20, 4:185]
    assert not result[:, :8].any()
    assert residual_db(result[:20, :181], ghostless[near], primaries[near]) < -14


def test_a_streamer_line_goes_from_file_to_file_in_windows(issjax, known):
    stations = 25.0 * np.arange(72)
    record = {"c0": C0, "dt": DT, "samples": 120, "wavelet": WAVELET}
    model = modelling.line([(120, 0), (240, 1)], [0.45, -0.45], stations, **record)
    gaps = stations[:, None] - stations
    shots, receivers = np.nonzero((gaps >= 50) & (gaps <= 550))
    data, primaries = (np.asarray(x)[shots, receivers] for x in (model.data, model.primaries))
    east, north = 5e6 + 6 * stations, 6e7 + 8 * stations  # decimetres, on a bearing of 37 degrees
    ends = {"sx": east[shots], "sy": north[shots], "gx": east[receivers], "gy": north[receivers]}
    write_segy("in.sgy", data, DT, fldr=shots, scalco=-10, **ends)
    out = issjax(f"demultiple in.sgy out.sgy --mode 2d --c0 1500 --source line {known(1)}").out

    inner = (shots > 30) & (shots < 60) & (shots - receivers < 14)
    assert "aperture       1100 m" in out
    assert residual_db(read_back("out.sgy")[0][inner], data[inner], primaries[inner]) < -12


def test_a_line_too_large_for_memory_is_refused_with_the_remedy(issjax, tmp_path):
    ends = {"sx": np.repeat([0, 10], 8000), "gx": np.tile(np.arange(8000) * 5, 2)}
    write_segy("in.sgy", np.random.default_rng(0).normal(size=(16000, 200)), scalco=1, **ends)
    error = issjax("demultiple in.sgy out.sgy --mode 2d --c0 1500", 2).err
    assert "GB" in error and "--aperture" in error
    assert [path.name for path in tmp_path.iterdir()] == ["in.sgy"]


def test_dip_does_not_bias_the_scale_fitted_on_a_line(issjax, known):
    stations = 25.0 * np.arange(-22, 22)
    record = {"c0": C0, "dt": DT, "samples": 130, "wavelet": WAVELET}
    model = modelling.line([(130, 0), (280, 5)], [0.45, -0.45], stations, **record)
    gaps = stations[:, None] - stations
    shots, receivers = np.nonzero((gaps >= 25) & (gaps <= 550))
    data, primaries = (np.asarray(x)[shots, receivers] for x in (model.data, model.primaries))
    ends = {"sx": 1000 + stations[shots], "gx": 1000 + stations[receivers]}
    write_segy("in.sgy", 1e4 * data, DT, fldr=shots, scalco=1, **ends)
    issjax("demultiple in.sgy out.sgy --mode 2d --c0 1500 --source line")

    inner = (shots < 32) & (receivers > 12)
    assert residual_db(read_back("out.sgy")[0][inner] / 1e4, data[inner], primaries[inner]) < -16.5
    # Nor does it make the true wavelet seem wrong.
    assert not issjax(f"predict in.sgy m.sgy --mode 2d --c0 1500 --source line {known(1e4)}").err
