"""The record from which an interrupted job continues.

One line of JSON describes the job. One byte for each piece follows, "." until the piece is on the
disk and then "x". Processes never write the same byte, and no crash can leave half of one.
"""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from issjax.errors import InputError
from issjax.io.writer import open_to_patch

VERSION = 1


@dataclass(frozen=True)
class Record:
    identity: dict[str, str]  # what must not change, each under a name for messages
    parameters: str | None  # what was fitted
    tag: str  # in the partial files' names


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path

    def start(self, record: Record, pieces: int) -> None:
        self.discard()
        with self.path.open("xb") as file:
            line = json.dumps({"issjax journal": VERSION, **asdict(record)})
            file.write(line.encode() + b"\n" + b"." * pieces)
            file.flush()
            os.fsync(file)

    def record(self) -> Record | None:
        """The job that was started here, or None if none got as far as a whole first line."""
        line, newline, _ = self._content().partition(b"\n")
        if not newline:
            return None
        try:
            fields = json.loads(line)
            if fields.pop("issjax journal") == VERSION:
                return Record(**fields)
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise InputError(
            f"{self.path} is damaged or not a version {VERSION} journal; run without --resume"
        )

    def finished(self) -> set[int]:
        marks = self._content().partition(b"\n")[2]
        return {piece for piece, mark in enumerate(marks) if mark == ord("x")}

    def finish(self, piece: int) -> None:
        """Mark a piece whose samples are synced. If the mark is lost, it is only done again."""
        with self.path.open("rb") as file:
            start = len(file.readline())
        with open_to_patch(self.path) as file:
            file.seek(start + piece)
            file.write(b"x")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _content(self) -> bytes:
        return self.path.read_bytes() if self.path.exists() else b""
