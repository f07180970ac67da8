import math
from dataclasses import fields, replace
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError
from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED, KINDS
from issjax.prediction.gather import DOMAINS
from issjax.series.methods import METHODS, TERMS

FORMAT_1 = """\
format = 1
dt = 0.004
mode = "1.5d"
key = "sx,sy"
c0 = 1500
deghost = true
order = 7
band = [0.0, 78.5]
max_change = inf
wavelet = [-0.5, 1.0, -0.5]
"""


def test_format_1_opens():
    assert Parameters.parse(FORMAT_1) == Parameters(
        dt=0.004,
        mode="1.5d",
        key="sx,sy",
        c0=1500.0,
        deghost=True,
        order=7,
        band=(0.0, 78.5),
        max_change=math.inf,
        wavelet=(-0.5, 1.0, -0.5),
        **{name: x.implied_by(1) for name, x in DECLARED.items() if x.implied_by(1) is not None},
    )


def test_a_key_that_a_file_lacks_keeps_the_meaning_of_its_format(monkeypatch):
    monkeypatch.setitem(DECLARED, "damping", replace(DECLARED["damping"], format_2=0.5))
    first, second, third = (Parameters.parse(f"format = {version}") for version in (1, 2, 3))
    assert (first.gain, second.gain, third.gain) == (0.0, None, None)
    assert (first.damping, second.damping, third.damping) == (0.5, 0.5, None)
    assert Parameters.parse(second.text()) == second and "format = 3" in second.text()


def test_only_the_released_fields_are_positional():
    assert sum(not x.kw_only for x in fields(Parameters)) == 49


@pytest.mark.parametrize("typed", ['"1"', "1.0", "' 1'"])
def test_the_format_may_be_typed_as_text(typed):
    text = FORMAT_1.replace("format = 1", f"format = {typed}")
    assert Parameters.parse(text) == Parameters.parse(FORMAT_1)


@given(st.floats(allow_nan=False), st.lists(st.floats(allow_nan=False)), st.text())
def test_values_survive_the_file_exactly(epsilon, wavelet, key):
    parameters = Parameters(epsilon=epsilon, wavelet=tuple(wavelet), key=key + "Infinity\x7f")
    assert Parameters.parse(parameters.text()) == parameters


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(tmp_path, encoding):
    (tmp_path / "run.toml").write_text(FORMAT_1, encoding, newline="\r\n")
    assert Parameters.load(str(tmp_path / "run.toml")) == Parameters.parse(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 4", "upgrade issjax"),
        ("epsilon = 0.05", "--save-parameters"),
        ("\x00\x01", "not a parameter file"),
        ("format = 1\nepsilom = 1", "'epsilom'"),
        ("format = 1\nepsilon = true", "a number"),
        ("format = 1\nband = [1, 2, 3]", "2 numbers"),
        ("format = 1\nmethod = 'best'", "one of attenuator"),
    ],
)
def test_a_faulty_file_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        Parameters.parse(text)


def test_its_words_are_those_of_the_core():
    assert get_args(KINDS["method"]) == METHODS + TERMS
    assert get_args(KINDS["domain"]) == tuple(DOMAINS)
