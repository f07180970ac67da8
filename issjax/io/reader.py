"""Reading traces: any of them with bounded memory, or a whole file at once."""

import os
import shutil
import stat
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike

from issjax.errors import InputError, NonFiniteError
from issjax.io.geometry import GEOMETRY_WORDS, HeaderGeometry
from issjax.io.headers import WORDS, Headers, new_headers, word_type
from issjax.io.identification import DEAD
from issjax.io.layout import NPY, POINTER, SU, find_layout, read_at
from issjax.io.samples import SAMPLE_FORMATS, decode, mislabelling

STREAM = "-"
MOST_PROBED = 2**21  # samples
_BLOCK_BYTES = 2**23
_PROBES = 16  # traces from all over the file, for what they have in common
_LARGEST_WEIGHT = 64  # a weighting factor beyond 2^64 either way is something else in its bytes


@dataclass(frozen=True, eq=False)
class Traces:
    """A file's traces, in file order.

    Attributes:
        data: Samples [trace, time]; float32, or float64 if the file holds that.
        dt: The sample interval in seconds.
        t0: The time of each trace's first sample in seconds.
        offsets: Each trace's signed offset in metres.
        headers: The header words by their Seismic Unix names, unscaled: `headers["cdp"]`.
    """

    data: np.ndarray
    dt: float
    t0: np.ndarray
    offsets: np.ndarray
    headers: Headers


def read(
    path: str | os.PathLike[str],
    dt: float | None = None,
    *,
    zero_nonfinite: bool = False,
    sample_format: str | None = None,
) -> Traces:
    """Read a SEG-Y, Seismic Unix or .npy file, recognised from its content.

    Args:
        path: The file, or "-" for standard input.
        dt: The sample interval in seconds. It overrides the headers, and is needed when they
            give none or disagree.
        zero_nonfinite: Read NaN and infinite samples as zero instead of refusing them.
        sample_format: "ieee" or "ibm", for floats under a wrong format code. Without it, a
            warning says when they look mislabelled.

    See `write` for an example.
    """
    with TraceFile(path, dt, zero_nonfinite=zero_nonfinite, sample_format=sample_format) as file:
        if doubt := file.format_doubt():
            warnings.warn(f"{file.name} {doubt}", stacklevel=2)
        everything, dt = np.arange(file.count), file.dt
        headers = file.headers(everything)
        geometry = HeaderGeometry(headers, file.layout)
        return Traces(file.read(everything), dt, geometry.t0, geometry.offsets, headers)


class TraceFile:
    """An open file of equal traces. Indices count from 0, and messages count from 1."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        dt: float | None = None,
        *,
        zero_nonfinite: bool = False,
        sample_format: str | None = None,
    ) -> None:
        if sample_format not in (None, *SAMPLE_FORMATS):
            raise InputError(f"unknown sample format {sample_format!r}; choose from ieee, ibm")
        self.format_is_given = sample_format is not None
        if dt is not None and not 0 < dt < np.inf:
            raise InputError(f"dt must be positive and finite, not {dt:g} s")
        self.name = "standard input" if os.fspath(path) == STREAM else os.fspath(path)
        self.given_dt, self.zero_nonfinite = dt, zero_nonfinite
        with ExitStack() as stack:
            self.file, self.spooled = _open_seekable(path, stack)
            self.layout = find_layout(self.file, self.name, SAMPLE_FORMATS.get(sample_format or ""))
            self.count, self.samples = self.layout.count, self.layout.samples
            self._probes = np.linspace(0, self.count - 1, min(self.count, _PROBES)).astype(int)
            self._intervals = self._stated_intervals(self.headers(self._probes))
            self.close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def known_dt(self) -> float | None:
        """The sample interval in seconds, or None where `dt` would ask for it."""
        if self.given_dt is not None:
            return float(self.given_dt)
        return self._intervals[0] / 1e6 if len(self._intervals) == 1 else None

    @property
    def dt(self) -> float:
        if self.known_dt is None:
            raise self._ask_for_dt(self._intervals)
        return self.known_dt

    def read(self, indices: ArrayLike, *, checked: bool = True) -> np.ndarray:
        """Samples [trace, time] of the given traces, in the given order; finite if `checked`."""
        indices, layout = np.asarray(indices, np.int64), self.layout
        data = np.empty((len(indices), self.samples), "f8" if layout.format == "f8" else "f4")
        for block in self.blocks(len(indices)):
            records = self._records(indices[block])
            if layout.header_size:
                self._check_sampling(Headers(records, layout), indices[block])
            data[block] = decode(records[:, layout.header_size :], layout.format, layout.order)
            if layout.header_size and layout.holds_integers:
                # The least significant bit is worth 2^-N, with N in bytes 169 and 170.
                weights = Headers(records, layout)["trwf"][:, None]
                data[block] *= 2.0 ** -np.where(np.abs(weights) <= _LARGEST_WEIGHT, weights, 0)
        if checked and (bad := ~np.isfinite(data)).any():
            # What a trace flagged dead holds is of no account.
            refused = bad & (self.headers(indices)["trid"] != DEAD)[:, None]
            if refused.any() and not self.zero_nonfinite:
                row, sample = np.unravel_index(refused.argmax(), bad.shape)
                doubt = self.format_doubt()
                raise (InputError if doubt else NonFiniteError)(
                    f"{self.name} has NaN or infinite samples, the first in trace "
                    f"{indices[row] + 1} at sample {sample + 1} (counting from 1); "
                    + (f"it {doubt}" if doubt else "read them as zero with --zero-nonfinite")
                )
            data[bad] = 0
        return data

    def format_doubt(self) -> str | None:
        """A sentence, if floats from all over the file look unlike their format code."""
        layout = self.layout
        if layout.container == NPY or layout.format not in ("ibm4", "f4") or self.format_is_given:
            return None
        records = self._records(self._probes[: max(MOST_PROBED // self.samples, 1)])
        words = records[:, layout.header_size :].view(layout.order + "u4")
        return mislabelling(words, layout.format)

    def headers(self, indices: ArrayLike) -> Headers:
        indices, layout = np.asarray(indices, np.int64), self.layout
        if layout.container == NPY:
            return new_headers(indices, layout, {})
        raw = np.empty((len(indices), layout.header_size), np.uint8)
        for block in self.blocks(len(indices)):
            raw[block] = self._records(indices[block])[:, : layout.header_size]
        return Headers(raw, layout)

    def dead(self, indices: ArrayLike, data: np.ndarray) -> np.ndarray:
        """Which of these traces, whose samples are `data`, are flagged dead or are all zero."""
        return (self.headers(indices)["trid"] == DEAD) | ~data.any(axis=-1)

    def columns(
        self, names: Iterable[str], indices: ArrayLike | None = None
    ) -> dict[str, np.ndarray]:
        """Header words of all traces, or of some, in one streaming pass."""
        indices = np.arange(self.count) if indices is None else np.asarray(indices, np.int64)
        columns = {}
        for name in names:
            columns[name] = np.empty(len(indices), word_type(name))
        for block in self.blocks(len(indices)):
            headers = self.headers(indices[block])
            for name, column in columns.items():
                column[block] = headers[name]
        return columns

    def geometry(
        self, words: Iterable[str] = (), indices: ArrayLike | None = None
    ) -> HeaderGeometry:
        """The geometry of all traces, or of some, with any further `words` to group them by."""
        return HeaderGeometry(self.columns([*GEOMETRY_WORDS, *words], indices), self.layout)

    def blocks(self, count: int) -> Iterator[slice]:
        """Slices that take `count` traces a few megabytes at a time."""
        step = max(_BLOCK_BYTES // max(self.layout.stride, WORDS.itemsize), 1)
        return (slice(first, first + step) for first in range(0, count, step))

    def _records(self, indices: np.ndarray) -> np.ndarray:
        layout = self.layout
        if indices.min() < 0 or indices.max() >= self.count:
            raise IndexError(f"{self.name} has traces 0 to {self.count - 1}")
        if layout.fortran and len(layout.shape) > 1:
            # Its traces are strewn over the file. The map is dropped at once, and so stays small.
            dtype = np.dtype(layout.order + layout.format)
            with POINTER:
                mapped = np.memmap(self.file, dtype, "r", layout.start, layout.shape, "F")
            rows = mapped[np.unravel_index(indices, layout.shape[:-1])]
            return np.ascontiguousarray(rows).view(np.uint8)
        data = b"".join(
            read_at(self.file, layout.start + first * layout.stride, count * layout.stride)
            for _, first, count in runs(indices)
        )
        if len(data) != len(indices) * layout.stride:
            raise InputError(f"{self.name} shrank while it was read; run again once it is whole")
        return np.frombuffer(data, np.uint8).reshape(len(indices), layout.stride)

    def _stated_intervals(self, headers: Headers) -> list[float]:
        """The different sample intervals that the file states, in microseconds."""
        stated = sorted({self.layout.binary("dt"), *headers["dt"].tolist()} - {0})
        exact = self.layout.binary("exact_dt") if self.layout.revision_2 else 0
        # Revision 2's interval is believed where the old words round it or cannot hold it.
        if 1e-9 < exact < 1e9 and all(abs(min(exact, 65535) - dt) < 1 for dt in stated):
            return [exact]
        return stated

    def _check_sampling(self, headers: Headers, indices: np.ndarray) -> None:
        """Files joined end to end can change their sampling anywhere."""
        if self.layout.container == SU and (odd := headers["ns"] != self.samples).any():
            raise InputError(
                f"{self.name} has {self.samples} samples in its first trace and "
                f"{headers['ns'][odd][0]} in trace {indices[odd][0] + 1}; pad them to one length, "
                "for example with suvlength"
            )
        if self.given_dt is None and self.known_dt is not None:
            intervals = sorted({*self._intervals, *self._stated_intervals(headers)})
            if len(intervals) > 1:
                raise self._ask_for_dt(intervals)

    def _ask_for_dt(self, intervals: list[float]) -> InputError:
        listed = " and ".join(f"{dt / 1e6:g} s" for dt in intervals[:3])
        fault = f"gives sample intervals of {listed}" if intervals else "gives no sample interval"
        return InputError(f"{self.name} {fault}; give the right one in seconds with --dt")


def runs(indices: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Each run of consecutive indices as (its place in `indices`, its first index, its length)."""
    places = np.flatnonzero(np.diff(indices, prepend=-2) != 1)
    lengths = np.diff(places, append=len(indices))
    return zip(places.tolist(), indices[places].tolist(), lengths.tolist(), strict=True)


def _open_seekable(path: str | os.PathLike[str], stack: ExitStack) -> tuple[BinaryIO, bool]:
    """The file itself, or a temporary copy of a pipe; and whether it is such a copy."""
    if os.fspath(path) == STREAM:
        if sys.stdin.isatty():
            raise InputError("standard input is a terminal; pipe SU traces in, or name a file")
        source = sys.stdin.buffer
    else:
        try:
            source = stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the name") from error
        if not stat.S_ISFIFO(os.fstat(source.fileno()).st_mode):
            return source, False
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source, spool)
    spool.flush()
    return spool, True
