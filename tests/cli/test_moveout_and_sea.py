"""Velocities, NMO and the marine steps, from file to file. The shapes are test_prestack's."""

import numpy as np
import pytest

from experiments import velocities
from issjax import Parameters, demultiple, modelling, preparation
from issjax.geometries.cleaning import surface_events
from issjax.preparation.moveout import arrival_times, read_at
from tests.files import read_back, write_segy
from tests.sections import DT, SAMPLES, WAVELET, relative, residual_db, shot

PICKS = [(0.267, 1500), (0.521, 1575), (0.882, 1565)]
SEA = {"source_depth": 6.0, "receiver_depth": 8.0}


@pytest.fixture(scope="module")
def moved_out():
    offsets, data, primaries = shot()
    arrivals = arrival_times(PICKS, offsets, DT, SAMPLES)
    live = arrivals < 1.5 * np.arange(SAMPLES)
    return offsets, *(live * np.asarray(read_at(x, arrivals)) for x in (data, primaries))


def test_moved_out_gathers_stay_so_and_keep_their_primaries_samples(issjax, known, moved_out):
    offsets, data, primaries = moved_out
    write_segy("in.sgy", data, DT, offset=offsets)
    np.savetxt("v.txt", np.array(PICKS) * [1000, 1 / 0.3048], header="TWT (ms), Vrms (ft/s)")
    outcome = issjax(f"demultiple in.sgy out.sgy --velocity v.txt --nmo {known(1)}")
    result, near = read_back("out.sgy")[0], np.s_[:20, :180]
    assert "c0: 1500 m/s" in outcome.out and "NMO" not in outcome.err
    assert residual_db(result[near], data[near], primaries[near]) < -10
    assert not result[data == 0].any()
    assert relative(result[:5, :42], data[:5, :42]) < 0.01


def test_a_gain_curve_that_only_the_plane_waves_call_for_is_dropped():
    data, primaries, known = velocities.modelled()
    result = demultiple(data, **known)
    assert result.parameters.gain_curve is None
    near = known["offsets"] <= 600
    assert residual_db(result.primaries[near], data[near], primaries[near]) < -19


@pytest.mark.filterwarnings("error::UserWarning")  # which also spares the prediction
def test_the_wrong_word_on_moveout_is_warned_of(issjax, moved_out):
    write_segy("in.sgy", moved_out[1], DT, offset=moved_out[0])
    assert "needs --velocity" in issjax("demultiple in.sgy out.sgy --c0 1500 --nmo", 2).err
    with pytest.raises(UserWarning, match="look flat"):
        demultiple(moved_out[1], dt=DT, offsets=moved_out[0], c0=1500)
    with pytest.raises(UserWarning, match="still follow hyperbolas"):
        demultiple(shot()[1], dt=DT, offsets=moved_out[0], velocity=PICKS, nmo=True)


def marine_stack():
    times = np.array([0.27, 0.45, 0.77, 0.97]) * np.linspace(1, 1.1, 32)[:, None]
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET, **SEA}
    model = modelling.trace([0.4, -0.1, 0.1, 0.1], times, free_surface=True, ghosts=True, **record)
    return np.asarray(model.data), np.asarray(model.primaries)


def test_an_early_wavelet_and_wrong_depths_are_fitted_unless_they_are_fixed(issjax):
    data, primaries = marine_stack()
    write_segy("in.sgy", data, DT)
    np.savetxt("early.txt", np.roll(WAVELET, -1))
    line = "demultiple in.sgy out.sgy --c0 1500 --wavelet early.txt --deghost --surface-multiples"
    line += " --source-depth 6.5 --receiver-depth 8.6"
    out = issjax(line).out
    assert "delayed by 8 ms" in out and "receiver depth: fitted" in out
    fitted = relative(read_back("out.sgy")[0], primaries)
    assert "fitted as" not in issjax(f"{line} --fixed-depths --surface-subtraction matched").out
    assert fitted < 0.5 * relative(read_back("out.sgy")[0], primaries)


def test_deconvolution_follows_deghosting_except_in_a_file_of_format_1():
    data = marine_stack()[0]
    keys = {"dt": DT, "c0": 1500.0, "decon": 0.1, **SEA}
    text = "\n".join(f"{key} = {value}" for key, value in keys.items()) + "\ndeghost = true"
    assert not Parameters.parse(f"format = 1\n{text}").deconvolves_last
    new = Parameters.parse(f"format = 2\n{text}")
    deghosted = preparation.deghost(data, dt=DT, c0=1500, **SEA)
    expected = preparation.spiking_deconvolution(deghosted, dt=DT, length=0.1)
    assert relative(surface_events(new, data).taken_from(data), expected) < 1e-4


def test_surface_multiples_can_be_removed_alone_and_saved_apart(issjax):
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET}
    earth = [0.4, -0.35], np.array([0.27, 0.43]) * np.linspace(1, 1.1, 32)[:, None]
    data = np.asarray(modelling.trace(*earth, free_surface=True, **record).data)
    without = modelling.trace(*earth, **record)
    write_segy("in.sgy", data, DT)
    known = Parameters().changed(dt=DT, wavelet=WAVELET, surface_wavelet=WAVELET, band=(0, 45))
    known = known.changed(epsilon=0.09, method="all-orders", subtraction="direct", max_change=1)
    known.changed(surface_subtraction="direct").save("run.toml")
    line = "demultiple in.sgy out.sgy --parameters run.toml --save-surface sea.sgy"
    assert "--surface-multiples" in issjax(line, 2).err
    for flag, answer in [("", without.primaries), ("--keep-internal", without.data)]:
        issjax(f"{line} --surface-multiples {flag}")
        assert relative(read_back("out.sgy")[0], np.asarray(answer)) < 0.03
        assert relative(read_back("sea.sgy")[0], data - np.asarray(without.data)) < 0.05
