"""Text files as people save them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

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
    return not start.startswith(b"\x93NUMPY") and zeros <= min(_STRAY_ZERO_BYTES, len(start) / 20)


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
