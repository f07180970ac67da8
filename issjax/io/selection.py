"""Choosing traces by ranges of their header words, such as "fldr=102:103"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io.headers import word_name
from issjax.io.reader import TraceFile

FORMS = "WORD=VALUE, WORD=FIRST:LAST or WORD=FIRST:LAST:STEP, such as fldr=102:103"


class Range(NamedTuple):
    """Whole numbers from `first` to `last`, both included. None is an open end."""

    first: int | None
    last: int | None
    step: int = 1

    def holds(self, values: np.ndarray) -> np.ndarray:
        first = values.min() if self.first is None else self.first
        last = values.max() if self.last is None else self.last
        return (first <= values) & (values <= last) & ((values - first) % self.step == 0)


def selected_traces(file: TraceFile, conditions: Sequence[str]) -> np.ndarray:
    """For each trace of `file`, whether it meets all the `conditions`.

    A condition is a header word, by name or byte, and ranges of its unscaled value with commas
    between them: "cdp=100:200:10,450".
    """
    parsed = [parse_condition(text) for text in conditions]
    columns = file.columns({word for word, _ in parsed})
    selected = np.ones(file.count, bool)
    for text, (word, ranges) in zip(conditions, parsed, strict=True):
        values = columns[word].astype(np.int64)
        meets = np.any([x.holds(values) for x in ranges], axis=0)
        if not (meets & selected).any():
            left = values[selected]
            where = "" if selected.all() else " on the traces that the other conditions leave"
            raise InputError(
                f"--select {text} takes no trace of {file.name}, whose {word} runs from "
                f"{left.min()} to {left.max()}{where}; choose values that it holds"
            )
        selected &= meets
    return selected


def parse_condition(text: str) -> tuple[str, list[Range]]:
    """The header word of a condition, and its ranges."""
    word, _, values = text.partition("=")
    try:
        return word_name(word), [_range(part) for part in values.split(",")]
    except ValueError as error:
        raise InputError(f"--select is {text!r}, {error}; give {FORMS}") from None


def _range(text: str) -> Range:
    numbers = [_whole(part) for part in text.split(":")]
    if numbers == [None] or len(numbers) > 3:
        raise ValueError("which is no range")
    first, last = numbers[0], numbers[:2][-1]
    step = numbers[2] if len(numbers) == 3 else None
    if first is not None and last is not None and first > last:
        raise ValueError("whose range runs backwards")
    if step is not None and step < 1:
        raise ValueError("whose step is not positive")
    return Range(first, last, step or 1)


def _whole(text: str) -> int | None:
    if not text.strip():
        return None
    try:
        return int(np.int64(text))
    except (ValueError, OverflowError):
        raise ValueError("and header words hold whole numbers") from None
