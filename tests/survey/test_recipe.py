import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError
from issjax.prediction.gather import DOMAINS
from issjax.series.methods import METHODS, TERMS
from issjax.survey.recipe import Recipe, choices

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
    assert Recipe.parse(FORMAT_1) == Recipe(
        dt=0.004,
        mode="1.5d",
        key="sx,sy",
        c0=1500.0,
        deghost=True,
        order=7,
        band=(0.0, 78.5),
        max_change=math.inf,
        wavelet=(-0.5, 1.0, -0.5),
    )


@given(st.floats(allow_nan=False), st.lists(st.floats(allow_nan=False)), st.text())
def test_values_survive_the_file_exactly(epsilon, wavelet, key):
    recipe = Recipe(epsilon=epsilon, wavelet=tuple(wavelet), key=key + "Infinity\x7f")
    assert Recipe.parse(recipe.text()) == recipe


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(tmp_path, encoding):
    (tmp_path / "run.toml").write_text(FORMAT_1, encoding, newline="\r\n")
    assert Recipe.load(str(tmp_path / "run.toml")) == Recipe.parse(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "upgrade issjax"),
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
        Recipe.parse(text)


def test_its_words_are_those_of_the_core():
    assert (choices("method"), choices("domain")) == (METHODS + TERMS, tuple(DOMAINS))
