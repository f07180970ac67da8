"""What a user states about the data reaches the job."""

import numpy as np

import issjax as api
from tests.files import noise, read_back, write_segy
from tests.sections import DT, WAVELET, relative, stack

SERIES = {"dt": DT, "wavelet": 1e3 * WAVELET, "epsilon": 0.1, "band": (0, 45)}
PLAIN = "--gain 0 --q inf --epsilon 0.1 --band 0 45 --method attenuator --conditioning none"


def test_samples_that_are_no_numbers_can_be_read_as_zero(issjax, known):
    data = stack()[0][:8].astype("f4")
    data[3, 70] = np.nan
    np.save("in.npy", data)
    line = f"predict in.npy out.npy --dt {DT} {known()} {PLAIN}"
    assert "--zero-nonfinite" in issjax(line, 2).err
    issjax(f"{line} --zero-nonfinite")
    assert relative(np.load("out.npy"), api.predict_1d(np.nan_to_num(data), **SERIES)) < 0.01


def test_an_angle_stack_with_interval_velocities(issjax, known):
    write_segy("in.sgy", stack()[0][:8], DT)
    np.savetxt("v.txt", [(0, 1500), (0.8, 2500), (1.6, 3500)])
    flags = "--velocity v.txt --velocity-kind interval --stack-angles 0 30 --bin-size 25 --migrated"
    issjax(f"predict in.sgy out.sgy {known()} {PLAIN} {flags} --save-parameters run.toml")
    kept = api.Parameters.load("run.toml")
    assert kept.stack_angles == (0, 30) and kept.migrated is True
    assert 1500 < kept.velocity[-1][1] < 3200  # the RMS of those above


def test_a_lines_aperture_and_its_merged_midpoints(issjax, known):
    shots, channels = np.divmod(np.arange(96), 8)
    sx, gx = 1000 + 25 * shots, 1025 + 25 * (shots + channels)
    words = {"fldr": shots + 1, "cdp": 2 * shots + channels + 1, "offset": gx - sx}
    write_segy("in.sgy", noise(96, 64), DT, scalco=1, sx=sx, gx=gx, **words)
    fixed = f"{known()} {PLAIN} --c0 1500 --source line"
    issjax(f"predict in.sgy out.sgy {fixed} --mode 2d --aperture 450 --save-parameters a.toml")
    assert api.Parameters.load("a.toml").aperture == 450
    issjax(f"predict in.sgy cmp.sgy {fixed} --key cdp --merge 3 --save-parameters b.toml")
    assert api.Parameters.load("b.toml").merge == 3
    assert read_back("out.sgy")[0].any() and read_back("cmp.sgy")[0].any()
