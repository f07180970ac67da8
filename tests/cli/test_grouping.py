"""How a streamer line is grouped when it is predicted in 1.5D."""

import numpy as np
import pytest

from issjax import Parameters
from issjax.cli import grouping
from issjax.cli.opening import open_component, read_headers
from issjax.geometries.modes import geometry_for
from issjax.io.reader import TraceFile
from tests.files import write_segy
from tests.sections import DT


def line(path, dip, shots=40, numbered=True):
    """Shots every 40 m into 24 channels 20 m apart, over one plane; and each trace's offset."""
    shot, channel = np.divmod(np.arange(24 * shots), 24)
    sx = 1000 + 40 * shot
    gx = sx - 20 * (3 + channel)
    depths = 300 + (sx + gx) / 2 * np.sin(dip)
    arrivals = np.hypot(2 * depths, (sx - gx) * np.cos(dip)) / 1500
    phases = (15 * np.pi * (DT * np.arange(160) - arrivals[:, None])) ** 2
    words = {"fldr": shot + 1, "sx": sx, "gx": gx, "offset": gx - sx}
    data = (1 - 2 * phases) * np.exp(-phases)
    write_segy(path, data, DT, cdp=(sx + gx) // 10 * numbered, **words)
    return sx + gx


def opened(path, parameters=None, may_be_line=False, **named):
    asked = (parameters or Parameters()).changed(**named)
    with TraceFile(path) as file:
        return open_component(
            file, read_headers(file, asked.key, None, False), 1, asked, may_be_line
        )


@pytest.mark.parametrize("numbered", [True, False])
def test_a_dipping_line_is_taken_by_midpoints_that_hold_every_offset(tmp_path, numbered):
    midpoints = line(tmp_path / "in.sgy", 0.1, numbered=numbered) / 2
    component = opened(tmp_path / "in.sgy")
    assert "by cdp, 4 merged into one, which suit this line's dip" in component.kind
    fullest = max(component.survey.gathers, key=len)
    assert len(set(component.survey.offsets[fullest])) == len(fullest) == 24
    assert max(np.ptp(midpoints[x]) for x in component.survey.gathers) == 30
    again = opened(tmp_path / "in.sgy", component.parameters).survey.gathers
    assert list(map(list, again)) == list(map(list, component.survey.gathers))


@pytest.mark.parametrize(("dip", "shots"), [(0, 40), (0.1, 5)])
def test_a_flat_or_a_short_line_keeps_its_shots(tmp_path, dip, shots):
    line(tmp_path / "in.sgy", dip, shots)
    assert "gathers by fldr" in opened(tmp_path / "in.sgy").kind


def test_a_key_a_count_and_an_older_parameter_file_are_obeyed(tmp_path):
    line(path := tmp_path / "in.sgy", 0.1)
    older = Parameters.parse('format = 2\nkey = "cdp"')
    for component, fold in [
        (opened(path, key="fldr"), 24),
        (opened(path, key="cdp", merge=2), 12),
        (opened(path, older), 6),
    ]:
        assert max(map(len, component.survey.gathers)) == fold
    with pytest.warns(UserWarning, match="--merge was not used"):
        opened(path, key="fldr", merge=2)


def test_a_short_dipping_line_is_predicted_in_2d_unless_a_flag_or_its_cost_forbids(
    tmp_path, monkeypatch
):
    line(path := tmp_path / "in.sgy", 0.1)

    def mode(**named):
        return opened(path, may_be_line=True, **named).parameters.mode

    assert mode() == "2d"
    assert mode(mode="1.5d") == mode(domain="plane-wave") == mode(key="cdp") == "1.5d"
    monkeypatch.setattr(grouping, "AFFORDABLE", 1e9)
    assert mode() == "1.5d"


def test_gathers_at_the_lines_end_borrow_their_near_offsets(tmp_path):
    line(tmp_path / "in.sgy", 0.1)
    survey = opened(tmp_path / "in.sgy").survey
    pieces = geometry_for("1.5d", survey).pieces(Parameters(), None)
    assert {np.abs(survey.offsets[x.traces]).min() for x in pieces} <= {60, 80, 100}
    assert sorted(np.concatenate([x.traces[x.keep] for x in pieces])) == list(range(survey.count))
