"""The parameter file: TOML, with the number of its format."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any

from issjax.errors import InputError

FORMAT = 3
"""Earlier formats knew fewer keys, and those are not chosen: see `Declaration.implied_by`."""
LARGEST_FILE = 2**24
REMEDY = "--save-parameters writes one"


def to_text(values: dict[str, Any]) -> str:
    lines = ["# issjax parameters, in seconds, metres and hertz", f"format = {FORMAT}"]
    # Long lists go last, so that what people edit is at the top.
    names = sorted(values, key=lambda name: len(_written(values[name])) > 80)
    lines += [f"{name} = {_written(values[name])}" for name in names]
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
            return version, values
    raise InputError(f"{name} has format {stated}, and 1 to {FORMAT} are read here; upgrade issjax")


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(LARGEST_FILE)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    return raw.decode("utf-16" if wide else "utf-8-sig", "replace")


def _written(value: Any) -> str:
    """As TOML, which spells most things as JSON does."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return json.dumps(value).replace("Infinity", "inf").replace("NaN", "nan")
