"""Trace headers, read and written by their Seismic Unix names."""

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


class Headers(Mapping[str, np.ndarray]):
    """One array over the traces for each header word, unscaled: `headers["cdp"]`.

    It also holds every header byte, and the layout of the file that they came from.
    """

    def __init__(self, raw: np.ndarray, layout: Layout) -> None:
        self.raw, self.layout = raw, layout

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in NAMES:
            raise KeyError(name)
        column = as_words(self.raw, self.layout.order)[name].astype(np.int64)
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
