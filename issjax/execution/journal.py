"""The record from which an interrupted job continues.

One line of JSON describes the job. One byte for each piece follows, "." until the piece is on the
disk and then "x". Processes never write the same byte, and no crash can leave half of one.
Last comes a "+" for each output that has been given its final name.
"""

import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from issjax.errors import InputError
from issjax.io.writer import open_to_patch

VERSION = 2  # the same layout as 1, whose identity was worded otherwise and so never matches
MARK = "issjax journal"


@dataclass(frozen=True)
class Record:
    identity: dict[str, str]  # what must not change, each under a name for messages
    parameters: str | None  # what was fitted
    tag: str  # in the partial files' names

    @property
    def release(self) -> str:
        return self.identity.get("issjax version", "")


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path

    def start(self, record: Record, pieces: int) -> None:
        self.discard()
        with self.path.open("xb") as file:
            line = json.dumps({MARK: VERSION, **asdict(record)})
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
            if fields.pop(MARK) in range(1, VERSION + 1):
                return Record(**fields)
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise InputError(
            f"{self.path} is damaged, or from a later issjax than this; run without --resume"
        )

    @property
    def version(self) -> int | None:
        """That of the format, or None if this is no journal."""
        if not self.path.is_file():
            return None
        with self.path.open("rb") as file:
            start = re.match(rb'{"%b": (\d+)' % MARK.encode(), file.read(64))
        return int(start[1]) if start else None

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

    def published(self) -> int:
        """How many of the outputs, in order, have their final names."""
        return self._content().partition(b"\n")[2].count(b"+")

    def note_published(self) -> None:
        with self.path.open("ab") as file:
            file.write(b"+")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _content(self) -> bytes:
        return self.path.read_bytes() if self.path.is_file() else b""
