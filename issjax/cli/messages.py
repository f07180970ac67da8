"""Showing what the library logs, while a command runs."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click


class _Echo(logging.Handler):
    def __init__(self, to_stderr: bool) -> None:
        super().__init__(logging.INFO)
        self._to_stderr = to_stderr

    def emit(self, record: logging.LogRecord) -> None:
        click.echo(one_line(record.getMessage()), err=self._to_stderr)


class _Record(logging.Handler):
    def __init__(self, lines: list[str]) -> None:
        super().__init__(logging.INFO)
        self._lines = lines

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(one_line(record.getMessage()))


@contextmanager
def transcript() -> Iterator[list[str]]:
    """A list that gains each line that issjax logs, and each warning that is shown."""
    lines: list[str] = []
    logger, handler, show = logging.getLogger("issjax"), _Record(lines), warnings.showwarning

    def show_and_record(message: Warning | str, *others: Any, **named: Any) -> None:
        lines.append(f"warning: {one_line(str(message))}")
        show(message, *others, **named)

    logger.addHandler(handler)
    warnings.showwarning = show_and_record
    try:
        yield lines
    finally:
        warnings.showwarning = show
        logger.removeHandler(handler)


@contextmanager
def reporting(to_stderr: bool, silent: bool = False) -> Iterator[None]:
    """Print each line that issjax logs. Standard output may be needed for traces."""
    logger = logging.getLogger("issjax")
    handler = logging.NullHandler() if silent else _Echo(to_stderr)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False  # a library may have given the root logger a handler
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate


def one_line(text: str) -> str:
    """File names may hold line breaks and terminal escapes."""
    return "".join(c if c.isprintable() else " " for c in text)
