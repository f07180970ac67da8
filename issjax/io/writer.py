"""Writing traces into a partial file, which takes its final name only when it is whole."""

import io
import os
import shutil
import struct
import sys
import tempfile
import uuid
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from issjax.errors import InputError
from issjax.io.conversion import converted_headers, unsigned_short
from issjax.io.headers import Headers, new_headers
from issjax.io.layout import BINARY, FILE_HEADER, MAX_SAMPLES, NPY, SEGY, SU, Layout
from issjax.io.reader import STREAM, Traces, runs
from issjax.io.samples import SEGY_CODES, describe_format, encode

SUFFIXES = {".sgy": SEGY, ".segy": SEGY, ".seg": SEGY, ".su": SU, ".npy": NPY}
_NATIVE = "<" if sys.byteorder == "little" else ">"
BYTE_ORDERS = {"big": ">", "little": "<", "native": _NATIVE}
BYTE_ORDER_VARIABLE = "ISSJAX_SU_BYTE_ORDER"


def write(
    path: str | os.PathLike[str],
    data: ArrayLike,
    *,
    like: Traces | None = None,
    dt: float | None = None,
    headers: Mapping[str, ArrayLike] | None = None,
    su_byte_order: str | None = None,
) -> None:
    """Write traces as SEG-Y (.sgy, .segy), Seismic Unix (.su) or .npy, whole or not at all.

    Args:
        path: The file, or "-" for SU on standard output.
        data: Samples [..., time].
        like: What `read` returned for a file of this shape. Its header bytes, byte order and
            sample format are kept, and a warning says what had to change.
        dt: The sample interval in seconds, for a new file.
        headers: Words for a new file by their Seismic Unix names: whole numbers, one for all
            traces or one for each.
        su_byte_order: "big", "little" or "native", for SU. By default it is that of the variable
            ISSJAX_SU_BYTE_ORDER, or else that of `like` if it is SU, or else the machine's.

    Example:
        >>> import tempfile
        >>> from issjax.io import read, write
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     name = f"{folder}/shot.sgy"
        ...     write(name, np.ones((3, 50)), dt=0.002, headers={"offset": [100, 125, 150]})
        ...     shot = read(name)
        ...     write(name, 2 * shot.data, like=shot)
        >>> shot.data.shape, shot.dt, shot.offsets.tolist()
        ((3, 50), 0.002, [100.0, 125.0, 150.0])
    """
    data = np.asarray(data)
    if data.dtype.kind not in "fiu" or not data.ndim or not data.size:
        raise InputError(f"data are {data.dtype} of shape {data.shape}; give real [..., time]")
    traces = data.reshape(-1, data.shape[-1])
    indices = np.arange(len(traces))
    if like is None:
        words = _describe_new(path, data, dt, headers or {})
    elif dt is not None or headers is not None:
        raise InputError("like= brings its own dt and headers; give either it or them")
    elif traces.shape != like.data.shape:
        raise InputError(
            f"data have shape {data.shape} and like= has {like.data.shape}; "
            "give dt= and headers= to write another shape"
        )
    else:
        words, dt = like.headers, like.dt
    output = Output(path, words.layout, dt, new_tag(), su_byte_order)
    require_su_for_byte_order([output], su_byte_order)
    try:
        output.create()
        output.put(indices, traces, words)
        output.publish()
    finally:
        output.discard()
    if like is not None and output.notice:
        warnings.warn(output.notice, stacklevel=2)


class Output:
    """A file with the traces of `source` and new samples, in the container its suffix names.

    One process calls `create`, any may `put` traces in any order, and one calls `publish`.

    Attributes:
        path: Where it will appear, with links followed; None for standard output.
        partial: Where it is built. Writers with the same `tag` share it.
        notice: A sentence on how it differs from the source, or "".
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        source: Layout,
        dt: float | None,
        tag: str,
        su_byte_order: str | None = None,
    ) -> None:
        self.source, self.dt = source, dt
        if os.fspath(path) == STREAM:
            if sys.stdout.isatty():
                raise InputError("standard output is a terminal; pipe it on, or name a file")
            self.name, self.path, container = "standard output", None, SU
            self.partial = Path(tempfile.gettempdir(), f"issjax.{tag}.partial")
        else:
            self.name, self.path = os.fspath(path), writable_path(path)
            self.partial = self.path.with_name(f"{self.path.name}.{tag}.partial")
            container = SUFFIXES.get(Path(path).suffix.lower(), source.container)
        self.layout = _output_layout(source, container, dt, su_byte_order)
        changes = "; ".join(_changes(source, self.layout))
        self.notice = changes and f"{self.name}: {changes}"

    def create(self) -> None:
        self.discard()  # a link left under this name must not be written through
        with self.partial.open("xb") as file:
            file.write(self.layout.label + self.layout.head)
            file.truncate(self.layout.size)
            file.seek(self.layout.size - self.layout.trailer)
            file.write(self.layout.tail)
        self.sync()

    @property
    def started(self) -> bool:
        return self.partial.exists() and self.partial.stat().st_size == self.layout.size

    def put(self, indices: ArrayLike, samples: ArrayLike, headers: Headers) -> None:
        """Write the samples [trace, time] of some traces, under their headers in the source."""
        indices, layout = np.asarray(indices, np.int64), self.layout
        with np.errstate(over="ignore"):
            samples = np.asarray(samples, "f8" if layout.format == "f8" else "f4")
        if samples.shape != (len(indices), layout.samples):
            raise ValueError(f"{samples.shape} is not {len(indices)} traces of {layout.samples}")
        if not (finite := np.isfinite(samples).all(axis=1)).all():
            raise InputError(
                f"trace {indices[finite.argmin()] + 1} for {self.name} has NaN or infinite "
                "samples; set them to zero"
            )
        encoded = encode(samples, layout.format, layout.order)
        records = np.hstack([converted_headers(headers, layout, self.dt), encoded])
        with open_to_patch(self.partial) as file:
            for place, first, count in runs(indices):
                file.seek(layout.start + first * layout.stride)
                file.write(records[place : place + count].data)

    def sync(self) -> None:
        """Return once everything put so far is on the disk."""
        with open_to_patch(self.partial) as file:
            os.fsync(file)

    def publish(self) -> None:
        if self.path is None:
            with self.partial.open("rb") as file:
                # Now, since a closed pipe may end the process. Windows keeps an open file.
                with suppress(PermissionError):
                    self.discard()
                shutil.copyfileobj(file, sys.stdout.buffer)
            self.discard()
            sys.stdout.buffer.flush()
        else:
            self.sync()
            if self.path.exists():
                shutil.copymode(self.path, self.partial)
            self.partial.replace(self.path)

    def discard(self) -> None:
        self.partial.unlink(missing_ok=True)


def with_count(layout: Layout, count: int) -> Layout:
    """The layout of a file that holds only `count` of these traces."""
    head = layout.head
    if layout.binary("traces") == layout.count:  # revision 2 may state it
        head = _with_words(head, layout.order, traces=count)
    return replace(layout, shape=(count, layout.samples), head=head)


def require_su_for_byte_order(outputs: Sequence[Output], su_byte_order: str | None) -> None:
    if su_byte_order and all(output.layout.container != SU for output in outputs):
        raise InputError("--su-byte-order is for SU, and no output is that; end a name in .su")


def describe_order(order: str) -> str:
    return "big-endian" if order == ">" else "little-endian"


def new_tag() -> str:
    return uuid.uuid4().hex[:8]


def open_to_patch(path: Path) -> BinaryIO:
    # Write-only, or an NFS client may read whole pages and write them back over another host's.
    untranslated = getattr(os, "O_BINARY", 0)  # or Windows would add a byte to each line feed
    return os.fdopen(os.open(path, os.O_WRONLY | untranslated), "wb")


def writable_path(path: str | os.PathLike[str]) -> Path:
    """`path` with links followed, refused unless a file can be put there."""
    real = Path(os.path.realpath(path))
    if not os.path.isdir(real.parent):  # noqa: PTH112 (unlike Path's, it never raises)
        fault = f"there is no folder {real.parent}"
    elif not os.access(real.parent, os.W_OK | os.X_OK):
        fault = "its folder is read-only"
    elif len(os.fsencode(real.name)) > 230:
        fault = "its name is too long"
    elif real.exists() and not real.is_file():
        fault = "it is not an ordinary file"
    elif real.exists() and not os.access(real, os.W_OK):
        fault = "it is read-only"
    else:
        return real
    raise InputError(f"cannot write {path}: {fault}; choose another name")


def _describe_new(
    path: str | os.PathLike[str], data: np.ndarray, dt: float | None, words: Mapping[str, ArrayLike]
) -> Headers:
    """Headers for a new file, as those of an array in memory that is to be converted."""
    if os.fspath(path) != STREAM and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"the name {path} gives no format; end it in {', '.join(SUFFIXES)}")
    if dt is not None and not 0 < dt < np.inf:
        raise InputError(f"dt must be positive and finite, not {dt:g} s")
    if data.shape[-1] > MAX_SAMPLES:
        raise InputError(f"{data.shape[-1]} samples a trace pass the limit of {MAX_SAMPLES}")
    layout = Layout(NPY, _NATIVE, "f8" if data.dtype == np.float64 else "f4", data.shape)
    return new_headers(np.arange(layout.count), layout, words)


def _su_order(source: Layout, asked: str | None) -> str:
    name = asked or os.environ.get(BYTE_ORDER_VARIABLE, "").strip().lower()
    if not name:
        return source.order if source.container == SU else _NATIVE
    if name not in BYTE_ORDERS:
        raise InputError(
            f"{'the byte order' if asked else BYTE_ORDER_VARIABLE} is {name!r}; "
            f"choose from {', '.join(BYTE_ORDERS)}"
        )
    return BYTE_ORDERS[name]


def _output_layout(
    source: Layout, container: str, dt: float | None, su_byte_order: str | None
) -> Layout:
    form = source.format if source.format in ("ibm4", "f4", "f8") else "f4"
    if container == NPY:
        form, buffer = form.replace("ibm", "f"), io.BytesIO()
        order = source.order if source.container == NPY else _NATIVE
        description = {"descr": order + form, "fortran_order": False, "shape": source.shape}
        np.lib.format.write_array_header_1_0(buffer, description)
        return Layout(NPY, order, form, source.shape, buffer.tell(), 0, head=buffer.getvalue())
    if container == source.container == SEGY:
        head = _with_words(source.head, source.order, format=SEGY_CODES[form])
        return replace(source, format=form, head=head)
    if container == source.container:
        return replace(source, format="f4", order=_su_order(source, su_byte_order))
    if dt is None:
        raise InputError(f"a new {container} file needs a sample interval; give dt in seconds")
    shape = source.count, source.samples
    if container == SEGY:
        head = _new_head(source.samples, dt, source.in_feet)
        return Layout(SEGY, ">", "f4", shape, FILE_HEADER, head=head)
    if not unsigned_short(source.samples) or not unsigned_short(1e6 * dt):
        raise InputError(
            f"SU cannot hold {source.samples} samples at {dt:g} s, only up to 65535 samples at "
            "up to 65535 whole microseconds; write .sgy or .npy"
        )
    return Layout(SU, _su_order(source, su_byte_order), "f4", shape)


def _changes(source: Layout, output: Layout) -> list[str]:
    changes = []
    if output.container == SU and (source.container, source.order) != (SU, output.order):
        changes.append(
            f"{source.container} becomes {describe_order(output.order)} SU "
            f"(--su-byte-order or {BYTE_ORDER_VARIABLE} chooses)"
        )
    elif output.container != source.container:
        changes.append(f"{source.container} becomes {output.container}")
    if output.container == NPY != source.container:
        changes.append("headers and the sample interval are not kept")
    if (source.container, output.container) == (SEGY, SU):
        changes.append(
            "file headers and bytes 181 to 212 (cdpx, cdpy, iline, xline) are dropped, "
            "and statics and mutes are rounded to milliseconds"
        )
        if source.in_feet:
            changes.append("lengths stay in feet, which SU does not record")
    if output.format != source.format:
        changes.append(f"{describe_format(source.format)} become {describe_format(output.format)}")
    code, new_code = source.binary("format"), output.binary("format")
    if output.container == source.container and code != new_code:
        changes.append(f"format code {code} becomes {new_code}")
    return changes


def _new_head(samples: int, dt: float, feet: bool) -> bytes:
    """Revision 1 file headers, or revision 2 where the sampling needs its wider words."""
    words: dict[str, float] = {
        "dt": unsigned_short(1e6 * dt),
        "samples": unsigned_short(samples),
        "revision": 1,
    }
    if not all(words.values()):
        words |= {"revision": 2, "exact_dt": 1e6 * dt, "long_samples": samples}
        words |= {"byte_order": 0x01020304}
    cards = {
        1: "WRITTEN BY ISSJAX",
        2: f"{samples} SAMPLES A TRACE AT {dt:G} S, LENGTHS IN {'FEET' if feet else 'METRES'}",
        39: "SEG Y REV1" if words["revision"] == 1 else "SEG-Y_REV2.0",
        40: "END TEXTUAL HEADER",
    }
    text = "".join(f"C{row:2} {cards.get(row, '')}".ljust(80) for row in range(1, 41))
    head = text.encode("cp037").ljust(FILE_HEADER, b"\0")
    return _with_words(head, ">", format=5, units=2 if feet else 1, fixed_length=1, **words)


def _with_words(head: bytes, order: str, **words: float) -> bytes:
    changed = bytearray(head)
    for name, value in words.items():
        byte, kind = BINARY[name]
        struct.pack_into(order + kind, changed, byte - 1, value)
    return bytes(changed)
