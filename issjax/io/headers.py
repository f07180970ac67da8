"""Trace headers, read and written by their Seismic Unix names."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from segyio.su import words as su_words

from issjax.errors import InputError
from issjax.io.layout import TRACE_HEADER, Layout

_BYTES = sorted(
    (byte, name)
    for name, byte in vars(su_words).items()
    if isinstance(byte, int) and byte <= TRACE_HEADER
)
_ENDS = [byte for byte, _ in _BYTES[1:]] + [TRACE_HEADER + 1]
WORDS = np.dtype(
    [
        (name, f"{'u' if name in ('ns', 'dt') else 'i'}{end - byte}")
        for (byte, name), end in zip(_BYTES, _ENDS, strict=True)
    ]
)
NAMES = tuple(name for _, name in _BYTES)
_NAME_AT = {(byte, WORDS[name].itemsize): name for byte, name in _BYTES}
_LAST_FIXED_BYTE = 180  # after it, writers put 4-byte words where they please


class Headers(Mapping[str, np.ndarray]):
    """One array over the traces for each header word, unscaled: `headers["cdp"]`.

    A word may be named by its bytes too: `headers["221"]` or `headers["221-222"]`.
    It also holds every header byte, and the layout of the file that they came from.
    """

    def __init__(self, raw: np.ndarray, layout: Layout) -> None:
        self.raw, self.layout = raw, layout

    def __getitem__(self, name: str) -> np.ndarray:
        if name in NAMES:
            column = as_words(self.raw, self.layout.order)[name].astype(np.int64)
        elif place := _place(name):
            byte, size = place
            word = np.ascontiguousarray(self.raw[:, byte - 1 : byte - 1 + size])
            column = word.view(f"{self.layout.order}i{size}")[:, 0].astype(np.int64)
        else:
            raise KeyError(name)
        column.flags.writeable = False  # an edit here would silently not reach the file
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(NAMES)

    def __len__(self) -> int:
        return len(NAMES)

    def __repr__(self) -> str:
        return f"<headers of {len(self.raw)} traces>"


def as_words(raw: np.ndarray, order: str) -> np.ndarray:
    """A view of header bytes [trace, byte] as one record of named words a trace."""
    return raw[:, :TRACE_HEADER].view(WORDS.newbyteorder(">" if order == ">" else "<"))[:, 0]


def word_name(text: str) -> str:
    """A word's usual name if it has one, from that name in any case or from its bytes."""
    name = text.strip().lower()
    return _NAME_AT.get(_place(name) or (0, 0), name)


def word_type(name: str) -> np.dtype:
    """The type of a word given by name or by bytes."""
    if name in NAMES:
        return WORDS[name]
    if place := _place(name):
        return np.dtype(f"i{place[1]}")
    raise InputError(
        f"unknown header word {name!r}; use a Seismic Unix name such as fldr, ep, cdp or iline, "
        f"or bytes within 1 to {TRACE_HEADER}: 221 for a 4-byte word, or 221-222"
    )


def _place(text: object) -> tuple[int, int] | None:
    """The first byte, counted from 1, and the size of a word such as "221" or "221-222"."""
    if not (given := re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", str(text), re.ASCII)):
        return None
    byte = int(given[1])
    if given[2]:
        size = int(given[2]) - byte + 1
    else:
        size = 2 if byte <= _LAST_FIXED_BYTE and (byte, 2) in _NAME_AT else 4
    return (byte, size) if size in (1, 2, 4) and 1 <= byte <= TRACE_HEADER - size + 1 else None


def require_word(name: str) -> None:
    if name not in NAMES:
        raise InputError(
            f"unknown header word {name!r}; use a Seismic Unix name such as fldr, ep, cdp, sx, "
            "offset, iline or xline"
        )


def new_headers(indices: np.ndarray, layout: Layout, given: Mapping[str, ArrayLike]) -> Headers:
    """Headers that number the traces, and the gathers of an array [..., trace, time]."""
    gather, trace = np.divmod(indices, layout.shape[-2] if len(layout.shape) > 1 else 1)
    numbering = {"tracl": indices + 1, "fldr": gather + 1, "tracf": trace + 1, "trid": 1}
    raw = np.zeros((len(indices), TRACE_HEADER), np.uint8)
    words = as_words(raw, layout.order)
    for name, given_values in {**numbering, **given}.items():
        require_word(name)
        values = np.ravel(given_values).astype(float)
        if len(values) not in (1, len(raw)):
            raise InputError(
                f"header {name} has {len(values)} values for {len(raw)} traces; "
                "give one, or one a trace"
            )
        limits = np.iinfo(WORDS[name])
        whole = np.rint(values.clip(limits.min, limits.max))
        if (bad := values[~(np.abs(values - whole) < 1e-6)]).size:
            raise InputError(
                f"header {name} holds whole numbers from {limits.min} to {limits.max}, not "
                f"{bad[0]:g}; round it (coordinates keep decimals through scalco)"
            )
        words[name] = whole
    return Headers(raw, layout)
