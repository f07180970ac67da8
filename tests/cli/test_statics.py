"""Land shots, whose stations lie off the datum."""

import numpy as np
import pytest

import issjax as library
from tests.files import read_back, write_segy
from tests.sections import C0, DT, SAMPLES, WAVELET, relative, residual_db, shot

SHOT, CHANNEL = np.divmod(np.arange(120), 60)
SOURCE, RECEIVER = 2 * SHOT, 2 * SHOT + CHANNEL + 3
LATE = np.random.default_rng(0).integers(-16, 17, 65)
"""Milliseconds, by station."""
KNOWN = "--c0 1500 --epsilon 0.09 --subtraction direct --conditioning none"


def land(**words):
    """Write the shots, and return their data and primaries."""
    offsets, *both = shot()
    delays = 1e-3 * (LATE[SOURCE] + LATE[RECEIVER])[:, None]
    phases = np.exp(-2j * np.pi * np.fft.rfftfreq(2 * SAMPLES, DT) * delays)
    both = np.fft.irfft(np.fft.rfft(np.array(both)[:, CHANNEL], 2 * SAMPLES) * phases)
    write_segy("in.sgy", both[0, :, :SAMPLES], DT, fldr=SHOT, offset=offsets[CHANNEL], **words)
    return both[..., :SAMPLES]


def test_statics_of_either_sign_or_from_elevations_give_the_multiples(issjax, known):
    data, primaries = land(sstat=-LATE[SOURCE], gstat=-LATE[RECEIVER])
    run = f"demultiple in.sgy out.sgy {KNOWN} {known(1)}"
    assert "statics: added" in issjax(f"{run} --statics headers --save-parameters run.toml").out
    result = read_back("out.sgy")[0]
    assert residual_db(*(x[:, :185] for x in (result, data, primaries))) < -12

    land(sstat=LATE[SOURCE], gstat=LATE[RECEIVER])
    assert "statics: subtracted" in issjax(f"{run} --statics headers").out
    assert relative(read_back("out.sgy")[0], result) < 1e-4

    # Decimetres above the sea, on a plateau; and statics of which half are applied already.
    heights = {"selev": 8000 + 15 * LATE[SOURCE], "gelev": 8000 + 15 * LATE[RECEIVER]}
    land(scalel=-10, **heights)
    issjax("demultiple in.sgy out.sgy --parameters run.toml --statics elevations")
    assert relative(read_back("out.sgy")[0], result) < 1e-4
    land(sstat=2 * LATE[SOURCE], gstat=LATE[RECEIVER] + CHANNEL, tstat=LATE[SOURCE] + CHANNEL)
    issjax("demultiple in.sgy out.sgy --parameters run.toml --statics-sign -1")
    assert relative(read_back("out.sgy")[0], result) < 1e-4

    stored, statics = library.Parameters.load("run.toml"), -1e-3 * (LATE[SOURCE] + LATE[RECEIVER])
    shots, options = data.reshape(2, 60, -1), {"offsets": shot()[0], "parameters": stored}
    called = library.demultiple(shots.astype("f4"), statics=statics.reshape(2, 60), **options)
    assert relative(called.primaries.reshape(result.shape), result) < 1e-4


def test_statics_and_relief_that_are_not_used_are_mentioned(issjax):
    land(gstat=-LATE[RECEIVER])
    assert "--statics headers" in issjax("info in.sgy").out
    assert "--statics headers" in issjax("demultiple in.sgy out.sgy", status=2).err
    land(gelev=LATE[RECEIVER])
    assert "--statics elevations" in issjax("info in.sgy").out
    land(gstat=-LATE[RECEIVER], tstat=-LATE[RECEIVER], gelev=LATE[RECEIVER])
    assert "static" not in issjax("info in.sgy").out


@pytest.mark.parametrize("statics", ["headers", np.zeros(7), np.full(60, 12.0)])
def test_an_arrays_statics_are_seconds_for_each_trace(statics):
    offsets, data, _ = shot()
    with pytest.raises(library.InputError, match="seconds to add"):
        library.demultiple(data, dt=DT, offsets=offsets, c0=C0, wavelet=WAVELET, statics=statics)
