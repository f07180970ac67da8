from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from issjax.io import read
from issjax.io.selection import parse_condition
from tests.files import read_back, write_segy
from tests.sections import DT, shot, stack


@settings(derandomize=True, max_examples=50)
@given(st.integers(-30, 30), st.integers(0, 30), st.integers(1, 7))
def test_a_range_holds_what_pythons_does_and_its_last_value(first, length, step):
    values = np.arange(-70, 70)
    _, (parsed,) = parse_condition(f"cdp={first}:{first + length}:{step}")
    assert values[parsed.holds(values)].tolist() == list(range(first, first + length + 1, step))


def test_selected_traces_are_the_whole_jobs_though_matching_leans_on_neighbours(issjax, known):
    numbers = np.arange(40)
    write_segy("in.sgy", stack()[0], DT, cdp=500 + numbers, at221=numbers % 2)
    flags = f"{known()} --subtraction matched --chunk 16"
    issjax(f"demultiple in.sgy all.sgy {flags} --multiples all-m.sgy")
    select = "--select CDP=503:509,530: --select 221=1"
    said = issjax(f"demultiple in.sgy few.sgy {flags} {select} --multiples few-m.sgy --plot qc.png")
    rows = [3, 5, 7, 9, 31, 33, 35, 37, 39]
    for few, everything in (("few.sgy", "all.sgy"), ("few-m.sgy", "all-m.sgy")):
        samples, headers = read_back(everything)
        np.testing.assert_array_equal(read_back(few)[0], samples[rows])
        assert read_back(few)[1] == [headers[i] for i in rows]
    assert "9 of 40 traces" in said.out and Path("qc.png").exists()


def test_part_of_a_gather_is_predicted_from_all_of_it_and_other_gathers_are_not(
    issjax, known, monkeypatch
):
    from issjax.workflow.pipeline import Pipeline

    offsets, data, _ = shot()
    words = {"fldr": np.repeat([7, 8, 9], 60), "offset": np.tile(offsets, 3)}
    write_segy("in.sgy", np.concatenate([data, 0.9 * data, 0.8 * data]), DT, **words)
    issjax(f"predict in.sgy all.npy --c0 1500 {known(1)} --save-parameters run.toml")
    processed, process = [], Pipeline.process

    def counted(pipeline, piece, *others, **named):
        processed.extend(piece.traces)
        return process(pipeline, piece, *others, **named)

    monkeypatch.setattr(Pipeline, "process", counted)
    issjax("predict in.sgy few.npy --parameters run.toml --select fldr=8 --select offset=:200")
    np.testing.assert_array_equal(np.load("few.npy"), np.load("all.npy")[60:68])
    assert processed == list(range(60, 120))


def test_a_revision_2_file_states_the_number_of_traces_selected(issjax, known):
    path = write_segy("in.sgy", stack()[0], DT, binary={"revision": 2})
    content = bytearray(path.read_bytes())
    content[3512:3520] = (40).to_bytes(8)
    path.write_bytes(content)
    issjax(f"demultiple in.sgy out.sgy {known()} --select tracl=1:5")
    assert int.from_bytes(Path("out.sgy").read_bytes()[3512:3520]) == 5
    assert len(read("out.sgy").data) == 5


@pytest.mark.parametrize(
    ("select", "message"),
    [
        ("tracl", "no range"),
        ("tracl=9:3", "backwards"),
        ("tracl=1:9:0", "step"),
        ("tracl=1.5", "whole numbers"),
        ("shot=1", "unknown header word"),
        ("tracl=50:60", "runs from 1 to 40"),
        ("tracl=1:5 --select mark=30", "unknown header word"),
        ("tracl=1:5 --select 233=30", "runs from 7 to 11 on the traces that the other"),
    ],
)
def test_refusals(issjax, select, message):
    write_segy("in.sgy", stack()[0], DT)
    assert message in issjax(f"demultiple in.sgy out.sgy --select {select}", 2).err
    assert not Path("out.sgy").exists()
