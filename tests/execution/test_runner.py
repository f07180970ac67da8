import errno
import io
import os
import shutil
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from issjax import InputError
from issjax.execution.runner import Job, Piece, chunks
from issjax.io.reader import TraceFile
from issjax.io.writer import Output
from tests.files import noise, write_segy, write_su

DATA = noise(20)
OUTPUTS = ("out.sgy", "removed.sgy")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_segy("in.sgy", DATA)


def listing():
    return sorted(path.name for path in Path().iterdir())


def content(name):
    return Path(name).read_bytes()


def neighbours(data):
    padded = np.pad(data, [(1, 1), (0, 0)])
    return padded[2:] + padded[:-2]


def run(size=4, options="", stop=None, fit=lambda: "2", source="in.sgy", outputs=OUTPUTS, **more):
    """Run a job that needs overlap, interrupted at trace `stop`; return the pieces it computed."""
    seen, zeroing = [], more.pop("zeroing", False)

    def process(piece, data):
        seen.append(piece.traces[piece.keep][0])
        if seen[-1] == stop:
            raise KeyboardInterrupt
        return [gain * neighbours(data), -data][: len(outputs)]

    with (
        TraceFile(source, zero_nonfinite=zeroing) as file,
        Job(file, outputs, options, **more) as job,
    ):
        gain = float(job.parameters(fit))
        job.run(chunks(file.count, size, overlap=1), process)
    return seen


def interrupt(**options):
    with pytest.raises(KeyboardInterrupt):
        run(stop=12, **options)


def assert_finished():
    assert listing() == ["in.sgy", *OUTPUTS]
    for name, data in zip(["in.sgy", *OUTPUTS], [DATA, 2 * neighbours(DATA), -DATA], strict=True):
        assert content(name) == write_segy(name, data).read_bytes()


@pytest.mark.parametrize("size", [1, 3, 20, 50])
def test_the_result_does_not_depend_on_the_chunk_size(size, capsys):
    run(size, resume=True)  # with nothing to resume, it starts
    assert_finished()
    assert capsys.readouterr() == ("", "")


def test_scattered_pieces_must_keep_every_trace_once():
    pieces = [Piece(np.arange(19, -1, -2)), Piece(np.arange(20), np.arange(0, 20, 2))]
    with TraceFile("in.sgy") as file, Job(file, ["out.npy"], "") as job:
        for wrong in (pieces[:1], pieces * 2):
            with pytest.raises(ValueError, match="the pieces keep"):
                job.run(wrong, lambda _, data: [data])
        job.run(pieces, lambda _, data: [-data])
    np.testing.assert_array_equal(np.load("out.npy"), -DATA)
    assert "SEG-Y becomes .npy" in job.notices[0]


def test_ctrl_c_keeps_earlier_outputs_and_resumes_without_fitting_again():
    earlier = write_segy("out.sgy", DATA[:2]).read_bytes()
    interrupt()
    assert content("out.sgy") == earlier
    assert run(resume=True, fit=pytest.fail) == [12, 16]
    assert_finished()


@pytest.mark.parametrize("step", ["put", "sync"])
def test_a_full_disk_is_resumable_and_unsynced_pieces_are_done_again(monkeypatch, step):
    real, calls = getattr(Output, step), []

    def filling(output, *arguments):
        calls.append(output)
        if len(calls) == (6 if step == "put" else 8):  # the third piece's second output
            raise OSError(errno.ENOSPC, "No space left on device")
        real(output, *arguments)

    monkeypatch.setattr(Output, step, filling)
    with pytest.raises(OSError, match="No space"):
        run()
    assert not set(OUTPUTS) & set(listing())
    assert run(resume=True) == [8, 12, 16]
    assert_finished()


@pytest.mark.parametrize(("cut", "first"), [(1, 12), (3, 8), (30, 0)])
def test_a_torn_journal_costs_only_repeated_work(cut, first):
    interrupt()
    os.truncate("out.sgy.journal", len(content("out.sgy.journal")) - cut)
    assert run(resume=True)[0] == first
    assert_finished()


def test_a_lost_partial_file_is_made_again(tmp_path):
    interrupt()
    next(tmp_path.glob("removed*partial")).unlink()
    assert len(run(resume=True, fit=pytest.fail)) == 5
    assert_finished()


def test_starting_again_clears_what_was_left():
    interrupt(fit=lambda: "3")
    assert len(run()) == 5
    assert_finished()


@pytest.mark.parametrize(
    ("change", "name"),
    [({"options": "x"}, "options"), ({"size": 5}, "chunks"), ({"outputs": OUTPUTS[:1]}, "output")],
)
def test_resuming_another_job_is_refused_and_loses_nothing(change, name):
    interrupt()
    with pytest.raises(InputError, match=f"differs in its {name}"):
        run(resume=True, **change)
    assert run(resume=True) == [12, 16]


@pytest.mark.parametrize("name", ["in.sgy", "wavelet.sgy"])
def test_resuming_with_a_changed_input_is_refused(name):
    before = write_segy("wavelet.sgy", DATA).with_name(name).stat()
    interrupt(also_reads=["wavelet.sgy"])
    os.utime(write_segy(name, -DATA), ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(InputError, match="differs in its input"):
        run(resume=True, also_reads=["wavelet.sgy"])


@pytest.mark.parametrize(
    ("version", "message"), [(1, "3 finished .* --parameters .*out.sgy.journal"), (3, "later")]
)
def test_a_journal_of_another_release_is_explained_and_loses_nothing(tmp_path, version, message):
    interrupt()
    journal = tmp_path / "out.sgy.journal"
    journal.write_text(journal.read_text().replace('journal": 2', f'journal": {version}'))
    before = {name: content(name) for name in listing()}
    with pytest.raises(InputError, match=message):
        run(resume=True)
    assert {name: content(name) for name in listing()} == before


def test_bad_input_leaves_no_files():
    with pytest.raises(InputError, match="input changed"):
        run(fit=lambda: write_segy("in.sgy", -DATA) and "2")
    write_segy("in.sgy", np.where(np.arange(20)[:, None] == 1, np.nan, DATA))
    with pytest.raises(InputError, match="trace 2"):
        run()
    assert listing() == ["in.sgy"]


def test_a_late_nan_keeps_the_finished_pieces():
    is_bad = np.arange(20)[:, None] == 17
    write_segy("in.sgy", np.where(is_bad, np.nan, DATA))
    with pytest.raises(InputError, match=r"trace 18.*--zero-nonfinite, and add --resume"):
        run()
    assert run(resume=True, zeroing=True, fit=pytest.fail) == [16]
    expected = write_segy("expected", 2 * neighbours(np.where(is_bad, 0, DATA)))
    assert content("out.sgy") == expected.read_bytes()


@pytest.mark.parametrize("held", OUTPUTS)
def test_after_a_denied_rename_resuming_only_renames(monkeypatch, held):
    replace = Path.replace

    def as_on_windows(partial, target):
        if target.name == held:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(PermissionError, match=f"cannot replace {held}; close"):
            run()
    assert run(resume=True, fit=pytest.fail) == []
    assert_finished()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["./in.sgy"]}, "same file as the input"),
        ({"outputs": ["soft.sgy"]}, "same file as the input"),
        ({"outputs": ["hard.sgy"]}, "same file as the input"),
        ({"also_writes": ["soft.sgy"]}, "same file as the input"),
        ({"outputs": ["a.sgy", "dangling.sgy"]}, "same file as the output"),
        ({"outputs": ["missing/a.sgy"]}, "no folder"),
        ({"outputs": ["."]}, "not an ordinary file"),
        ({"outputs": ["-", "-"]}, "only one"),
        ({"outputs": ["-"], "resume": True}, "pipe cannot be resumed"),
    ],
)
def test_impossible_outputs_are_refused_before_fitting(tmp_path, options, message):
    (tmp_path / "soft.sgy").symlink_to("in.sgy")
    (tmp_path / "hard.sgy").hardlink_to("in.sgy")
    (tmp_path / "dangling.sgy").symlink_to("a.sgy")
    before = listing()
    with pytest.raises(InputError, match=message):
        run(fit=pytest.fail, **options)
    assert listing() == before


def test_no_room_or_no_permission_is_refused_before_fitting(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=len(content("in.sgy")) + 1)  # room for one
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="MB free"):
        run(fit=pytest.fail)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(InputError, match="read-only"):
        run(fit=pytest.fail)
    assert listing() == ["in.sgy"]


def test_a_second_job_on_one_output_is_refused():
    def fit():
        with pytest.raises(InputError, match=r"another job is writing .*removed\.sgy"):
            run(outputs=["other.sgy", "removed.sgy"])
        return "2"

    run(fit=fit)
    assert_finished()


def test_standard_streams(monkeypatch, tmp_path, capsysbinary):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    piped = write_su("in.sgy", DATA).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
    interrupt(outputs=["-"])
    run(source="-", outputs=["-"])
    assert listing() == ["in.sgy"]
    assert capsysbinary.readouterr().out == write_su("su", 2 * neighbours(DATA)).read_bytes()


def test_reading_and_writing_overlap_the_computation(monkeypatch):
    meeting = threading.Barrier(3, timeout=30)
    read, put = TraceFile.read, Output.put

    def meet_at(trace, indices):
        if indices[0] == trace:
            meeting.wait()

    monkeypatch.setattr(TraceFile, "read", lambda f, i: meet_at(8, i) or read(f, i))
    monkeypatch.setattr(Output, "put", lambda o, i, *rest: meet_at(0, i) or put(o, i, *rest))
    with TraceFile("in.sgy") as file, Job(file, ["out.sgy"], "") as job:
        job.run(chunks(20, 4), lambda piece, data: meet_at(4, piece.traces) or [data])
    assert content("out.sgy") == content("in.sgy")


def test_memory_holds_a_few_pieces_not_the_file():
    size = write_segy("in.sgy", noise(500, 4000)).stat().st_size
    tracemalloc.start()
    run(5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 4
