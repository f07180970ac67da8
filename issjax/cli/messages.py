"""Showing what the library logs, while a command runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import click


class _Echo(logging.Handler):
    def __init__(self, to_stderr: bool) -> None:
        super().__init__(logging.INFO)
        self._to_stderr = to_stderr

    def emit(self, record: logging.LogRecord) -> None:
        click.echo(one_line(record.getMessage()), err=self._to_stderr)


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
