"""The parameter file: TOML, with the number of its format."""

import base64
import json
import os
import tomllib
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.parameters.field import Field
from issjax.parameters.limits import Picks

FORMAT = 3
"""Earlier formats knew fewer keys, and those are not chosen: see `Declaration.implied_by`."""
TITLE = "# issjax parameters"
LARGEST_FILE = 2**24
"""Bytes read of a file without that title, which may be a survey named by mistake."""
LONGEST_LIST = 2**14
"""Numbers of a field that are spelt out. A larger one is packed, to be read quickly."""
REMEDY = "--save-parameters writes one"


def to_text(values: dict[str, Any]) -> str:
    lines = [f"{TITLE}, in seconds, metres and hertz", f"format = {FORMAT}"]
    # Long lists go last, so that what people edit is at the top.
    texts = {name: _written(value) for name, value in values.items()}
    lines += [f"{name} = {texts[name]}" for name in sorted(texts, key=lambda x: len(texts[x]) > 80)]
    return "\n".join(lines) + "\n"


def from_text(text: str, name: str) -> tuple[int, dict[str, Any]]:
    """The format's number, and the values as they stand in the file."""
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not a parameter file: {error}; {REMEDY}") from None
    if "format" not in values:
        raise InputError(f"{name} is not a parameter file: it states no format; {REMEDY}")
    stated = values.pop("format")
    for version in range(1, FORMAT + 1):
        if str(stated).strip() in (f"{version}", f"{version}.0"):  # people quote it
            return version, {key: _unpacked(x, key, name) for key, x in values.items()}
    raise InputError(f"{name} has format {stated}, and 1 to {FORMAT} are read here; upgrade issjax")


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(LARGEST_FILE)
            if raw.startswith(TITLE.encode()):
                raw += file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    return raw.decode("utf-16" if wide else "utf-8-sig", "replace")


def _written(value: Any) -> str:
    """As TOML, which spells most things as JSON does."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, Picks):
        return _written(value.stored())
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_written(x)}" for key, x in value.items()) + " }"
    if isinstance(value, tuple | list) and any(isinstance(x, Field | Picks | dict) for x in value):
        return "[" + ", ".join(map(_written, value)) + "]"
    if isinstance(value, Field):
        return (
            _packed(value) if value.values.size > LONGEST_LIST else _written(value.values.tolist())
        )
    return json.dumps(value).replace("Infinity", "inf").replace("NaN", "nan")


def _packed(field: Field) -> str:
    """Little-endian doubles, compressed with zlib and spelt in base 64."""
    letters = base64.b64encode(zlib.compress(field.values.astype("<f8").tobytes(), 1)).decode()
    return f"{{ shape = {list(field.shape)}, packed = '{letters}' }}"


def _unpacked(value: Any, key: str, name: str) -> Any:
    if isinstance(value, list) and any(isinstance(x, dict) for x in value):
        return [_unpacked(x, key, name) for x in value]
    if not isinstance(value, dict):
        return value
    if "packed" not in value:
        return {part: _unpacked(x, key, name) for part, x in value.items()}
    try:
        raw = zlib.decompress(base64.b64decode(value["packed"]))
        return np.frombuffer(raw, "<f8").reshape(value["shape"])
    except (KeyError, TypeError, ValueError, zlib.error):
        raise InputError(f"the values of {key} in {name} are damaged; save it again") from None
