"""Where the traces lie in a SEG-Y, Seismic Unix or .npy file, found from its content.

Headers are often stale or hold nonsense, so every layout that they suggest is a candidate, and
the file's size and the repetition of its trace headers decide between them.
"""

import math
import os
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

from issjax.errors import InputError
from issjax.io.foreign import foreign_format
from issjax.io.samples import SEGY_FORMATS, describe_format

MAX_SAMPLES = 1_000_000
SEGY, SU, NPY = "SEG-Y", "SU", ".npy"
TEXT, FILE_HEADER, TRACE_HEADER, TAPE_LABEL = 3200, 3600, 240, 128
EXPONENT_OF_1E20 = 193  # in an IEEE float; no recorded sample is larger
MOST_TRAILERS = 1000  # that are looked for, when the file does not count them
# Not every system can read at a position without moving the file's pointer, so threads take turns.
POINTER = threading.Lock()

# Words of the binary header: the first byte, counted from 1 as the standard does, and the type.
BINARY = {
    "dt": (3217, "H"),
    "samples": (3221, "H"),
    "format": (3225, "H"),
    "sorting": (3229, "h"),
    "units": (3255, "h"),
    "long_samples": (3269, "I"),
    "exact_dt": (3273, "d"),
    "byte_order": (3297, "I"),
    "revision": (3501, "B"),
    "minor_revision": (3502, "B"),
    "fixed_length": (3503, "h"),
    "text_headers": (3505, "h"),
    "extra_headers": (3507, "I"),
    "extra_headers_2_1": (3507, "H"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailers": (3529, "i"),
}


@dataclass(frozen=True)
class Layout:
    """A file as `start` bytes, equal records of a header and samples, and `trailer` bytes."""

    container: str
    order: str  # "<" or ">"
    format: str
    shape: tuple[int, ...]  # [..., time]
    start: int = 0
    header_size: int = TRACE_HEADER
    trailer: int = 0
    fortran: bool = False
    head: bytes = b""
    tail: bytes = b""
    label: bytes = b""  # SEG-Y's tape label, which comes before `head`
    said_feet: bool = False  # by the user, whatever the headers say

    @property
    def count(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def samples(self) -> int:
        return self.shape[-1]

    @property
    def stride(self) -> int:
        return self.header_size + self.samples * int(self.format[-1])

    @property
    def size(self) -> int:
        return self.start + self.count * self.stride + self.trailer

    @property
    def holds_integers(self) -> bool:
        return self.format[:-1] in ("i", "u")

    def binary(self, name: str) -> Any:
        """A word of SEG-Y's binary header; 0 in the other containers."""
        return _word(self.head, self.order, name) if self.container == SEGY else 0

    @property
    def in_feet(self) -> bool:
        return self.said_feet or self.binary("units") == 2

    @property
    def revision_2(self) -> bool:
        return self.container == SEGY and _claims_revision_2(self.head)


def read_at(file: BinaryIO, position: int, size: int) -> bytes:
    """Up to `size` bytes. Threads may share the file."""
    with POINTER:
        file.seek(position)
        return file.read(size)


def find_layout(file: BinaryIO, name: str, sample_format: str | None = None) -> Layout:
    """`sample_format`, "f4" or "ibm4", overrides what the file says of its 32-bit samples."""
    head = read_at(file, len(_tape_label(file)), FILE_HEADER)
    try:
        layout = _checked_layout(file, name, head, sample_format)
    except InputError:
        if not (foreign := foreign_format(name, head)):
            raise
        raise InputError(
            f"{name} seems to be {foreign[0]}, and only SEG-Y, SU and .npy are read; {foreign[1]}"
        ) from None
    if sample_format is None:
        return layout
    if layout.container == NPY or layout.format[-1] != "4":
        raise InputError(
            f"--sample-format is for 32-bit samples in SEG-Y or SU, and {name} is "
            f"{layout.container} with {describe_format(layout.format)}; leave it out"
        )
    return replace(layout, format=sample_format)


def _checked_layout(file: BinaryIO, name: str, head: bytes, sample_format: str | None) -> Layout:
    size = os.fstat(file.fileno()).st_size
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        layout = _npy_layout(file, name)
    else:
        layout = _likeliest_layout(file, name, head, size, sample_format)
    if layout.samples > MAX_SAMPLES:
        raise InputError(
            f"{name} has {layout.samples} samples a trace and the limit is {MAX_SAMPLES}; "
            "window or resample it, and check that time is the last axis"
        )
    if layout.size != size or not layout.count * layout.samples:
        whole, left = divmod(max(size - layout.start - layout.trailer, 0), max(layout.stride, 1))
        raise InputError(
            f"{name} {'is truncated or damaged' if whole or left else 'has no traces'}: as "
            f"{layout.container} with {layout.samples} samples a trace it holds {whole} whole "
            f"traces and {left} leftover bytes; copy or export it again"
        )
    tail = read_at(file, size - layout.trailer, layout.trailer)
    head = read_at(file, len(layout.label), layout.start - len(layout.label))
    return replace(layout, head=head, tail=tail)


def _tape_label(file: BinaryIO) -> bytes:
    """The label that may open a SEG-Y file. Its bytes 5 to 9 name a revision, such as SY2.0."""
    label = read_at(file, 0, TAPE_LABEL)
    spellings = (label[4:9].decode(encoding) for encoding in ("latin-1", "cp037"))
    return label if any(re.fullmatch(r"SY\d\.\d", text) for text in spellings) else b""


def _likeliest_layout(
    file: BinaryIO, name: str, head: bytes, size: int, sample_format: str | None
) -> Layout:
    def evidence(layout: Layout) -> tuple[bool, bool, int]:
        repeats = _headers_repeat(file, layout)
        # Skipping every other trace, or the first few, would repeat and fit as well.
        return repeats, layout.size == size and layout.count > 0, layout.count * repeats

    # SU has no signature, so it needs evidence even to be considered.
    su = [x for x in _su_layouts(file, size) if evidence(x)[0] or (x.count, x.size) == (1, size)]
    layout = max([*_segy_layouts(file, head, size, sample_format), *su], key=evidence, default=None)
    if layout is None or not all(evidence(layout)):
        for suspect in [layout] if layout else _su_layouts(file, size):
            _refuse_varying_lengths(file, name, suspect, size)
    if layout is None:
        raise InputError(
            f"{name} ({size} bytes) is not SEG-Y with a known sample format, nor whole SU traces, "
            "nor .npy; export it again as SEG-Y, or give --sample-format if only its code is wrong"
        )
    return layout


def _word(head: bytes, order: str, name: str) -> Any:
    byte, kind = BINARY[name]
    return struct.unpack_from(order + kind, head, byte - 1)[0]


def _claims_revision_2(head: bytes) -> bool:
    # Some little-endian writers swap the two revision bytes as if they were one word.
    return head[3500] == 2 or head[3500:3502] in (b"\0\2", b"\1\2")


def _stated_samples(file: BinaryIO, position: int, order: str) -> int:
    """The sample count in the trace header at `position`."""
    return int.from_bytes(read_at(file, position + 114, 2), "big" if order == ">" else "little")


def _filled(layout: Layout, size: int) -> Layout:
    """`layout` with as many traces as fit in the file."""
    count = max(size - layout.start - layout.trailer, 0) // layout.stride
    return replace(layout, shape=(count, layout.samples))


def _segy_layouts(
    file: BinaryIO, head: bytes, size: int, sample_format: str | None
) -> Iterator[Layout]:
    """Every reading of the binary header, the most literal first."""
    if len(head) < FILE_HEADER:
        return
    label = _tape_label(file)
    end_of_head = len(label) + FILE_HEADER
    forms = {order: SEGY_FORMATS.get(_word(head, order, "format")) for order in "><"}
    if not any(forms.values()):
        forms = dict.fromkeys("><", sample_format)
    for order, form in forms.items():
        if form is None:
            continue
        word = {name: _word(head, order, name) for name in BINARY}
        texts = word["text_headers"]
        starts = [_end_of_text(file, end_of_head) if texts < 0 else end_of_head + TEXT * texts]
        starts.append(end_of_head)
        lengths, extras, trailers = [word["samples"]], [0], [0]
        if _claims_revision_2(head):
            starts[:0] = word["first_trace"], word["first_trace"] + len(label)
            lengths.insert(0, word["long_samples"])
            extras = [word["extra_headers"], word["extra_headers_2_1"], 0]
            trailers = [TEXT * max(word["trailers"], 0), 0]
        starts = [start for start in starts if end_of_head <= start <= size]
        for start, extra, trailer in dict.fromkeys(product(starts, extras, trailers)):
            for samples in filter(None, [*lengths, _stated_samples(file, start, order)]):
                header_size = TRACE_HEADER * (1 + extra)
                layout = Layout(
                    SEGY, order, form, (0, samples), start, header_size, trailer, label=label
                )
                if word["trailers"] == -1:
                    yield from _with_uncounted_trailers(file, layout, size, word["traces"])
                layout = _filled(layout, size)
                plain = not (extra or trailer) and samples < 2**16
                if plain or layout.size == size or _headers_repeat(file, layout):
                    yield layout


def _with_uncounted_trailers(
    file: BinaryIO, layout: Layout, size: int, stated_traces: int
) -> Iterator[Layout]:
    """`layout` with each number of trailers that leaves whole traces, and is borne out."""
    most = min((size - layout.start - layout.stride) // TEXT, MOST_TRAILERS)
    for trailers in range(most, 0, -1):
        if (size - layout.start - TEXT * trailers) % layout.stride:
            continue
        candidate = _filled(replace(layout, trailer=TEXT * trailers), size)
        # A trailer starts with text, where a trace header has zero bytes.
        opening = read_at(file, size - candidate.trailer, 8)
        if candidate.count == stated_traces or b"\0" not in opening:
            yield candidate


def _end_of_text(file: BinaryIO, start: int) -> int:
    """Where an unknown number of extended text headers ends; 0 if nothing marks it."""
    for end in range(start + TEXT, start + 10_000 * TEXT, TEXT):
        if not (block := read_at(file, end - TEXT, TEXT)):
            break
        for encoding in ("latin-1", "cp037"):
            if re.search(r"\(\( *SEG *: *End *Text *\)\)", block.decode(encoding), re.IGNORECASE):
                return end
    return 0


def _su_layouts(file: BinaryIO, size: int) -> list[Layout]:
    """Both byte orders, the more natural first: 1028 samples, say, read the same in either."""

    def strangeness(layout: Layout) -> tuple[int, float]:
        middle = layout.count // 2 * layout.stride
        record = read_at(file, middle, layout.stride).ljust(layout.stride, b"\0")
        words = np.frombuffer(record, layout.order + "i4")
        counters, samples = words[:7], words[TRACE_HEADER // 4 :]  # tracl to cdpt come first
        huge = np.count_nonzero(_float_exponent(samples) > EXPONENT_OF_1E20)
        return int(huge), np.log1p(np.abs(counters.astype(float))).sum()

    layouts = [Layout(SU, order, "f4", (0, _stated_samples(file, 0, order))) for order in "<>"]
    return sorted((_filled(x, size) for x in layouts if x.samples), key=strangeness)


def _float_exponent(words: np.ndarray) -> np.ndarray:
    return words >> 23 & 0xFF


def _headers_repeat(file: BinaryIO, layout: Layout) -> bool:
    """Whether the first header's sample count and interval recur where `layout` expects them."""
    traces = {*range(min(layout.count, 8)), max(layout.count - 1, 0)}
    marks = {read_at(file, layout.start + i * layout.stride + 114, 4) for i in traces}
    # Zeros and blanks recur anywhere.
    return layout.count > 1 and len(marks) == 1 and len(set(marks.pop())) > 1


def _refuse_varying_lengths(file: BinaryIO, name: str, layout: Layout, size: int) -> None:
    position = layout.start
    lengths: list[int] = []
    while position < size and len(lengths) < 100_000:
        lengths.append(_stated_samples(file, position, layout.order))
        if not lengths[-1]:
            return
        position += layout.header_size + lengths[-1] * int(layout.format[-1])
    if position == size and len(set(lengths)) > 1:
        raise InputError(
            f"{name} has traces of {min(lengths)} to {max(lengths)} samples; "
            "pad them to one length, for example with suvlength"
        )


def _npy_layout(file: BinaryIO, name: str) -> Layout:
    npy = np.lib.format
    long_header_size = int.from_bytes(read_at(file, 8, 4), "little")
    file.seek(0)
    try:
        old = npy.read_magic(file) == (1, 0)
        if not old and long_header_size > 2**16:
            raise ValueError("header too long")
        with warnings.catch_warnings(action="ignore"):  # Python's remarks on a garbled header
            header = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    except (ValueError, SyntaxError, TypeError, TokenError) as error:
        raise InputError(f"{name} has a damaged .npy header; save it again") from error
    shape, fortran, dtype = header
    if dtype.kind not in "fiu" or dtype.itemsize > 8 or min(shape, default=-1) < 0:
        raise InputError(
            f"{name} holds {dtype.name} of shape {shape}; save real numbers as [..., time]"
        )
    order = ">" if dtype.str[0] == ">" else "<"
    return Layout(NPY, order, dtype.str[1:], shape, file.tell(), 0, fortran=fortran)
