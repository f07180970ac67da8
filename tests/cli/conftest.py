from typing import NamedTuple

import numpy as np
import pytest

from issjax.cli import main
from tests.sections import WAVELET


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def issjax(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. It must succeed unless another status is expected."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split() if isinstance(line, str) else line)
        outcome = Outcome(stop.value.code, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def known(tmp_path):
    """Flags that give the true wavelet of data at `scale`, and so skip the fit."""

    def flags(scale=1e3):
        np.savetxt(tmp_path / "wavelet.txt", scale * WAVELET)
        return "--wavelet wavelet.txt"

    return flags
