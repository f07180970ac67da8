"""Run a function over a file piece by piece: streamed, resumable, and shared among processes."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from issjax import __version__
from issjax.errors import InputError, NonFiniteError
from issjax.execution import guards
from issjax.execution.cluster import Cluster
from issjax.execution.journal import VERSION, Journal, Record
from issjax.io.reader import TraceFile
from issjax.io.writer import Output, new_tag, require_su_for_byte_order, with_count, writable_path

Name = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Piece:
    """Traces that are processed together. Those not kept are overlap."""

    traces: np.ndarray  # indices in the file
    keep: slice | np.ndarray = field(default_factory=lambda: slice(None))  # places in `traces`


# From a piece and its samples [trace, time], one array of that shape for each output.
Process = Callable[[Any, np.ndarray], Sequence[ArrayLike]]
# Like `map`, and also told how many items there are. It may compute several at once.
Dealer = Callable[[Callable[[Any], Any], Iterable[Any], int], Iterator[Any]]


def in_turn(function: Callable[[Any], Any], items: Iterable[Any], count: int) -> Iterator[Any]:
    return map(function, items)


def chunks(count: int, size: int, overlap: int = 0) -> list[Piece]:
    """Pieces that keep `size` consecutive traces, and read up to `overlap` more on either side."""
    pieces = []
    for first in range(0, count, size):
        before = min(overlap, first)
        traces = np.arange(first - before, min(first + size + overlap, count))
        pieces.append(Piece(traces, slice(before, before + size)))
    return pieces


class Job:
    """Outputs with the traces of `source`, which appear whole or not at all.

    Every process of the cluster does the same:

        with Job(source, ["out.sgy"], options, resume=True) as job:
            text = job.parameters(fit)
            job.run(pieces, process)

    Entering refuses outputs that cannot be made, before any time is spent on them.

    Args:
        outputs: File names, or "-" for standard output.
        options: Any text that changes when the result would.
        resume: Continue the interrupted job on these outputs, if there is one.
        also_reads: Other files that the result depends on, such as a wavelet.
        also_writes: Files that the caller will write, such as a plot, to be checked with the rest.
        su_byte_order: That of any SU output, as for `issjax.io.write`.
        only: Rising indices of the traces to write, if not all. Pieces that keep none are skipped.
    """

    def __init__(
        self,
        source: TraceFile,
        outputs: Sequence[Name],
        options: str,
        *,
        resume: bool = False,
        cluster: Cluster | None = None,
        also_reads: Sequence[Name] = (),
        also_writes: Sequence[Name] = (),
        su_byte_order: str | None = None,
        only: np.ndarray | None = None,
    ) -> None:
        self._only = only
        self._source, self._names, self._options, self._resume = source, outputs, options, resume
        self._cluster = cluster or Cluster()
        self._reads = [*([] if source.spooled else [Path(source.name)]), *map(Path, also_reads)]
        self._also_writes, self._su_byte_order = also_writes, su_byte_order
        self._earlier: Record | None = None
        self._parameters: str | None = None
        self._locks = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.push(self)
            self._cluster.everywhere(self._check)
            self._cluster.broadcast(self._claim)
            self._require_same_job()
            undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._locks.close()

    @property
    def notices(self) -> list[str]:
        """Sentences for the user on how the outputs' formats differ from the input's."""
        return [output.notice for output in self._outputs if output.notice]

    def parameters(self, fit: Callable[[], str]) -> str:
        """The text that the interrupted job stored, or else that of `fit`, run in process 0."""
        stored = self._earlier.parameters if self._earlier else None
        self._parameters = self._cluster.broadcast(lambda: fit() if stored is None else stored)
        return self._parameters

    def run(
        self,
        pieces: Sequence[Piece],
        process: Process,
        *,
        progress: bool = True,
        deal: Dealer = in_turn,
    ) -> None:
        """Process the pieces, which between them keep every trace once, and publish the outputs."""
        cluster = self._cluster
        self._identity["chunks"] = _digest(pieces, self._source.count)
        self._require_same_job()
        pieces = [x for x in pieces if self._is_written(x.traces[x.keep]).any()]
        try:
            self._open(cluster.broadcast(lambda: self._prepare(len(pieces))))
            todo = sorted({*range(len(pieces))} - self._journal.finished())
            # Being a barrier, this also has all read the journal before any writes to it.
            cluster.everywhere(self._require_shared_files)
            share, shown = todo[cluster.index :: cluster.count], progress and cluster.index == 0
            with _progress(len(pieces), len(pieces) - len(todo), shown) as bar:
                cluster.everywhere(lambda: self._stream(pieces, share, process, bar, deal))
            cluster.broadcast(self._publish)
        except BaseException as error:
            if isinstance(error, NonFiniteError) and not self._streams and self._journal.finished():
                raise NonFiniteError(
                    f"{error}, and add --resume to keep the pieces that are finished"
                ) from None
            # Other bad input would only fail again, and a pipe cannot be taken up where it stopped.
            if cluster.index == 0 and (isinstance(error, InputError) or self._streams):
                self._discard()
            raise

    def places(self, traces: np.ndarray) -> np.ndarray:
        """Where some written traces of the source stand in the outputs."""
        return traces if self._only is None else np.searchsorted(self._only, traces)

    def _is_written(self, traces: np.ndarray) -> np.ndarray:
        if self._only is None:
            return np.ones(len(traces), bool)
        return self._only.take(self.places(traces), mode="clip") == traces

    def _open(self, tag: str) -> None:
        source = self._source
        layout = source.layout if self._only is None else with_count(source.layout, len(self._only))
        self._outputs = [
            Output(name, layout, source.known_dt, tag, self._su_byte_order) for name in self._names
        ]

    def _require_shared_files(self) -> None:
        for output in self._unpublished():
            if not output.started:
                raise InputError(
                    f"process {self._cluster.index} cannot see {output.partial}; run every process "
                    "in one folder that they share, and give each job its own coordinator"
                )

    def _check(self) -> None:
        self._open(new_tag())
        require_su_for_byte_order(self._outputs, self._su_byte_order)
        files = [output.path for output in self._outputs if output.path]
        self._streams = self._source.spooled or len(files) < len(self._outputs)
        if len(files) < len(self._outputs) - 1:
            raise InputError("only one output can go to standard output; name files for the others")
        if self._streams and (self._resume or self._cluster.count > 1):
            raise InputError("a pipe cannot be resumed or shared among processes; name files")
        self._journal = Journal(Path(f"{files[0] if files else self._outputs[0].partial}.journal"))
        self._lock_paths = [Path(f"{path}.lock") for path in files]
        others = [*map(writable_path, self._also_writes), self._journal.path, *self._lock_paths]
        redirected = [Path("/dev/stdin")] if self._source.spooled else []
        guards.require_distinct([*self._reads, *redirected], [*files, *others])
        self._identity = {
            "input": self._input_identity(),
            # Whether NaN is read as zero or refused changes no piece that was finished.
            "options": json.dumps([self._options, self._source.given_dt]),
            "output names": json.dumps([path.name for path in files]),
            "formats": json.dumps(
                [self._source.layout.format, *(output.layout.order for output in self._outputs)]
            ),
            "issjax version": __version__,
        }

    def _input_identity(self) -> str:
        return " ".join(guards.file_identity(path) for path in self._reads if path.is_file())

    def _claim(self) -> None:
        for path in self._lock_paths:
            self._locks.enter_context(guards.locked(path))
        self._earlier = self._journal.record() if self._resume else None
        if self._earlier:
            self._require_same_release(self._earlier)
        guards.require_room(self._outputs)

    def _require_same_release(self, earlier: Record) -> None:
        """Pieces from two releases would differ slightly, and so leave seams in the output."""
        if (earlier.release, self._journal.version) == (__version__, VERSION):
            return
        raise InputError(
            f"the interrupted job was started by another release (issjax {earlier.release}), and "
            f"its {len(self._journal.finished())} finished pieces are left as they are; finish it "
            "with that release, or start again with what it fitted: replace --resume by "
            f"--parameters {self._journal.path}"
        )

    def _require_same_job(self) -> None:
        """As the interrupted job in process 0, and as process 0 in the others."""
        first = json.loads(self._cluster.broadcast(lambda: json.dumps(self._identity)))
        expected, whose, remedy = (
            (self._earlier.identity, "the interrupted one", "repeat it, or run without --resume")
            if self._earlier
            else (first, "process 0's", "give all one command, or run each as the only process")
        )

        def compare() -> None:
            for name, value in self._identity.items():
                if expected.get(name) != value:
                    raise InputError(f"this job differs in its {name} from {whose}; {remedy}")

        self._cluster.everywhere(compare)

    def _prepare(self, pieces: int) -> str:
        """Make the journal and partial files, unless they can be continued; return their tag."""
        if self._earlier and self._journal.finished():
            self._open(self._earlier.tag)
            published = self._outputs[: self._journal.published()]
            are_there = all(output.path and output.path.exists() for output in published)
            if are_there and all(output.started for output in self._unpublished()):
                return self._earlier.tag
        self._discard()
        self._open(tag := new_tag())
        self._journal.start(Record(self._identity, self._parameters, tag), pieces)
        for output in self._outputs:
            output.create()
        return tag

    def _stream(
        self, pieces: Sequence[Piece], share: list[int], process: Process, bar: tqdm, deal: Dealer
    ) -> None:
        """Compute pieces while the next is read and the last is written."""

        def read(place: int) -> np.ndarray | None:
            return self._source.read(pieces[share[place]].traces) if place < len(share) else None

        def inputs() -> Iterator[tuple[Piece, Any]]:
            reading: Future[Any] = reader.submit(read, 0)
            for place, number in enumerate(share):
                self._cluster.check()
                data, reading = reading.result(), reader.submit(read, place + 1)
                yield pieces[number], data

        def write(number: int, results: Sequence[ArrayLike]) -> None:
            piece = pieces[number]
            rows = np.arange(len(piece.traces))[piece.keep]
            rows = rows[self._is_written(piece.traces[rows])]
            kept = piece.traces[rows]
            headers = self._source.headers(kept)
            for output, result in zip(self._outputs, results, strict=True):
                output.put(self.places(kept), np.asarray(result)[rows], headers)
                if not self._streams:
                    output.sync()
            self._journal.finish(number)
            bar.update(min(self._cluster.count, bar.total - bar.n))  # the others keep pace

        with ThreadPoolExecutor(1) as reader, ThreadPoolExecutor(1) as writer:
            writing = writer.submit(lambda: None)
            computed = deal(lambda item: process(*item), inputs(), len(share))
            for number, results in zip(share, computed, strict=True):
                writing.result()
                writing = writer.submit(write, number, results)
            writing.result()

    def _publish(self) -> None:
        if self._input_identity() != self._identity["input"]:
            raise InputError("the input changed while it was being processed; run again")
        for output in self._unpublished():
            try:
                output.publish()
            except PermissionError as error:  # Windows keeps a file that a viewer has open
                error.strerror = f"cannot replace {output.name}; close any program that has it open"
                raise
            self._journal.note_published()
        self._journal.discard()

    def _unpublished(self) -> list[Output]:
        return self._outputs[self._journal.published() :]

    def _discard(self) -> None:
        self._journal.discard()
        for output in self._outputs:
            output.discard()
            for path in guards.leftovers(output):
                path.unlink()


def _digest(pieces: Sequence[Piece], count: int) -> str:
    digest, written, total = hashlib.sha256(), np.zeros(count, bool), 0
    for piece in pieces:
        kept = piece.traces[piece.keep]
        written[kept], total = True, total + len(kept)
        digest.update(np.r_[piece.traces, -1, kept, -1].astype("<i8").tobytes())
    if total != count or not written.all():
        raise ValueError(f"the pieces keep {total} traces, {written.sum()} distinct, of {count}")
    return digest.hexdigest()


def _progress(total: int, done: int, shown: bool) -> tqdm:
    """A bar on a terminal; in a log, a line a minute. Short jobs show nothing."""
    line = "{n}/{total} pieces, {elapsed} so far, {remaining} to go\n"
    in_log = {"delay": 60, "mininterval": 60, "maxinterval": 60, "bar_format": line}
    style = {"delay": 1, "leave": False} if sys.stderr.isatty() else in_log
    return tqdm(total=total, initial=done, unit="piece", disable=not shown, **style)
