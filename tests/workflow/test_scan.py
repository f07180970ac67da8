import numpy as np
import pytest

import issjax
from tests.cli.conftest import issjax as command  # noqa: F401
from tests.files import write_segy
from tests.plots.test_report import content_of, layers_of
from tests.sections import DT, WAVELET, noise_for, relative, stack


def test_each_value_is_shown_as_its_own_run_and_the_truth_has_the_least_misfit(tmp_path):
    data, strengths = stack()[0] + noise_for(stack()[0]), [0.0, 0.5, 1.0, 1.6]
    known = {"wavelet": 1e3 * WAVELET, "method": "all-orders", "epsilon": 0.096, "band": (0, 41)}
    result = issjax.demultiple(data, dt=DT, **known, subtraction="direct", max_change=np.inf)
    result.report(tmp_path / "qc.html", scan={"strength": strengths})
    view = content_of(tmp_path / "qc.html")["views"][0]
    misfits = [x["misfit"] for x in view["cases"]]
    assert misfits[0] == 0 and np.argmin(misfits) == 2
    assert relative(layers_of(view, 1)[1], 0.5 * result.multiples) < 0.04
    whole = float(issjax.misfit(data, parameters=result.parameters))
    assert misfits[2] == pytest.approx(whole, rel=0.2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scan epsilon=0.04,0.06", "give --report"),
        ("--report qc.html --scan epsilon", "give a name and values"),
        ("--report qc.html --scan epsilon=0.04", "2 to 6 values"),
        ("--report qc.html --scan epsilon=0.04,40", "shorter than the trace"),
        ("--report qc.html --scan method=attenuator,best", "sets method to best"),
        ("--report qc.html --scan mode=1d,cube", "cannot vary"),
        ("--report qc.html --scan wavelet=a.txt,b.txt", "names a file"),
        ("--report qc.html --scan aperture=100,200", "is for --mode 2d"),
    ],
)
def test_refusals(command, flags, message):  # noqa: F811
    write_segy("in.sgy", stack()[0], DT)
    assert message in command(f"demultiple in.sgy out.sgy {flags}", 2).err
