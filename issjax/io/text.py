"""Text files as people save them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from issjax.errors import InputError

MAX_BYTES = 2**29
_STRAY_ZERO_BYTES = 8
"""Exports of fixed width leave a few. Any trace header holds far more."""
_COLOUR_CODE = r"\x1b\[[\d;]*m"
# Units and headings by which an old code page is known.
_CODE_PAGES = {
    **dict.fromkeys(("cp1251", "cp866", "koi8-r"), "мкс|/см|м/с|глубин|время|скорост"),  # noqa: RUF001
    "gbk": "米|秒|深度|时间|速度",
}


def read_bytes(path: str | os.PathLike[str], size: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from error


def is_text(path: str | os.PathLike[str]) -> bool:
    # Seismic files are full of zero bytes, though SEG-Y's first 3200 need hold none.
    start = read_bytes(path, 3800)
    zeros = _decode(start).count("\0")
    return not start.startswith(b"\x93NUMPY") and zeros <= min(_STRAY_ZERO_BYTES, len(start) / 50)


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """The lines of a file in any usual encoding, with digits, minus and micro made ASCII."""
    if not is_text(path):
        raise InputError(f"{path} is not a text file; unpack it, or export it as plain text")
    if (size := Path(path).stat().st_size) > MAX_BYTES:
        raise InputError(f"{path} has {size} bytes and the limit is {MAX_BYTES}; shorten it")
    text = unicodedata.normalize("NFKC", _decode(read_bytes(path, size)))
    text = text.translate({0x2212: "-", 0x3BC: "u", 0x1A: "", 0xFEFF: "", 0: ""})
    text = re.sub(_COLOUR_CODE, "", text)
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        for page, words in _CODE_PAGES.items():
            if re.search(words, data[:100_000].decode(page, "replace").lower()):
                return data.decode(page, "replace")
        return data.decode("latin-1")  # code pages agree on digits, and on the micro sign


_REMARKS = r"""["']|(%|#(?!DIV/|N/A|[A-Z]+[!?])).*"""  # but not a spreadsheet's #DIV/0!
# Words in a last column, after two of numbers. NaN and the like are left to be refused.
_COLUMN_OF_WORDS = r"(?i)^([-+.\d]\S*? *[,;\t] *[-+.,\de]+) *[,;\t] *(?!nan|inf|n/a)[^\W\d].*"
# Unlike a title, it starts with a number that no word follows, or its last cell is a number.
_DAMAGED_ROW = r"^[-+]?\.?\d\S*([\s,;]|$)(?![^\W\d])|[,;\t] *[-+]?[\d.]+([eE][-+]?\d+)?$"


def read_table(path: str | os.PathLike[str], wanted: str) -> tuple[np.ndarray, str]:
    """The rows of numbers [row, column], and the titles and remarks above them.

    `wanted` says what the columns should be, for the message when there are none.
    """
    titles: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate(read_lines(path), 1):
        text = re.sub(_REMARKS, "", line).strip(" \t,;|")
        text = re.sub(_COLUMN_OF_WORDS, r"\1", text)
        if re.search(r"[;\t|]", text) and "." not in text:  # a spreadsheet's decimal commas
            text = text.replace(",", ".")
        try:
            row = [float(field) for field in re.split(r"[\s,;|]+", text)]
        except ValueError:
            if not text or not (rows or re.search(_DAMAGED_ROW, text)):
                titles += [] if rows else [line]
                continue
            row = []
        if not row or not np.isfinite(row).all() or (rows and len(row) != len(rows[0])):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} is not a row of numbers like the "
                "others; write decimals with a point, and start remarks with #"
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{path} holds no numbers; give {wanted}")
    return np.array(rows), "\n".join(titles)
