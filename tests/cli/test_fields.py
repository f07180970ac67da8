"""Fields that were saved in Python serve the command."""

import numpy as np

from issjax import demultiple
from tests.files import read_back, write_segy
from tests.sections import DT, relative, stack
from tests.workflow.test_fields import KNOWN, SAMPLES

DATA = stack()[0][:12].astype(np.float32)


def test_a_saved_epsilon_curve_is_used_and_must_suit_the_file(issjax):
    curve = np.linspace(0.05, 0.2, SAMPLES)
    result = demultiple(DATA, parameters=KNOWN, epsilon=curve)
    result.parameters.save("run.toml")
    write_segy("in.sgy", DATA, DT)
    out = issjax("demultiple in.sgy out.sgy --parameters run.toml --multiples m.sgy").out
    assert "0.05 to 0.2 s" in out
    assert relative(read_back("m.sgy")[0], result.multiples) < 1e-5
    write_segy("short.sgy", DATA[:, :150], DT)
    err = issjax("demultiple short.sgy no.sgy --parameters run.toml", status=2).err
    assert "200 values along time" in err and "150 samples" in err


def test_a_cubes_field_finds_its_traces_however_the_file_is_sorted(issjax):
    strength = np.arange(1.0, 13).reshape(3, 4, 1)
    result = demultiple(DATA.reshape(3, 4, -1), parameters=KNOWN, strength=strength)
    result.parameters.save("run.toml")
    order = np.arange(12).reshape(3, 4).T.ravel()
    write_segy("in.sgy", DATA[order], DT, iline=10 + order // 4, xline=20 + order % 4)
    issjax("demultiple in.sgy out.sgy --parameters run.toml --multiples m.sgy")
    assert relative(read_back("m.sgy")[0], result.multiples.reshape(12, -1)[order]) < 1e-5
