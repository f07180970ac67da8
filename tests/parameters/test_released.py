"""Parameter files that release 0.1.0 saved for the tests' stack and shot keep their meaning.

That meaning is spelt out here with the core's own functions, so a later step or choice shows.
"""

import tomllib
from pathlib import Path

import numpy as np

import issjax
from tests.sections import noise_for, relative, residual_db, shot, stack

SERIES = "dt", "method", "epsilon", "band", "water_level"
GATHER = "c0", "source", "domain", "generators", "max_slowness"


def stored(kind, *names):
    path = Path(__file__).with_name(f"format1-{kind}.toml")
    values = tomllib.loads(path.read_text("utf-8"))
    assert (values["format"], values["subtraction"]) == (1, "direct")
    options = {name: values[name] for name in names} | {"wavelet": np.array(values["wavelet"])}
    return issjax.Parameters.load(path), options


def test_a_stacks_file_chooses_nothing_more_and_survives_saving(tmp_path):
    data, primaries = stack()
    noise = noise_for(data)
    parameters, options = stored("stack", *SERIES)
    result = issjax.demultiple(data + noise, parameters=parameters)
    assert result.parameters == parameters and not parameters.missing()
    assert relative(result.multiples, np.asarray(issjax.predict_1d(data + noise, **options))) < 1e-3
    assert residual_db(result.primaries - noise, data, primaries) < -16
    parameters.save(tmp_path / "again.toml")
    assert issjax.Parameters.load(tmp_path / "again.toml") == parameters


def test_a_gathers_file_chooses_nothing_more():
    offsets, data, primaries = shot()
    parameters, options = stored("gather", *SERIES, *GATHER)
    result = issjax.demultiple(data, offsets=offsets, parameters=parameters)
    assert result.parameters == parameters
    meant = np.asarray(issjax.predict_15d(data, offsets=offsets, **options))
    assert relative(result.multiples, meant) < 1e-3
    assert residual_db(result.primaries[:22], data[:22], primaries[:22]) < -14
